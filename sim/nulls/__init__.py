"""A statistic's distribution: in closed form, by numerical inversion, or simulated."""
