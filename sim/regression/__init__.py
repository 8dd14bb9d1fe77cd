"""Batches of regressions, the pieces that tests share, and the compiled kernels behind them."""
