"""Composes one config from YAML files and overrides, by Hydra's rules. Only this folder imports Hydra."""
