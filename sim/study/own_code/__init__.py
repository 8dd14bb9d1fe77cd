"""Loads and runs the tests and data generators that users write as Python functions."""
