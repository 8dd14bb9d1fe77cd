"""Data-generating processes: from a scenario's expressions and a random stream to a batch of X and y."""
