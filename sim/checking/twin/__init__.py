"""Twins of the data: scenarios fitted to them, with known coefficients, on which each method is simulated."""
