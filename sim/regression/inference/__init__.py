"""Inference on coefficients: contrasts, robust and clustered standard errors, and the wild bootstrap."""
