"""Expressions and scenarios: from a config and a generator to a batch of X and y."""
