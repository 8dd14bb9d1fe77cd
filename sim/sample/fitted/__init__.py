"""Builds a `Sample` from a model that another library has fitted, with its effects, weights and covariance."""
