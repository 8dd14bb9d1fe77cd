"""From files and overrides to one config, by Hydra's rules. Only this folder imports Hydra."""
