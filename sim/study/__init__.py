"""Turns a study's YAML and command-line overrides into a checked `Study`."""
