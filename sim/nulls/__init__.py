"""The distributions of test statistics: in closed form, by numerical inversion, or simulated."""
