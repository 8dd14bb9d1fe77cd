"""Reproductions of published papers: their printed numbers and worked examples, scored against our results."""
