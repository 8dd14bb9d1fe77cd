"""The Parquet store and the summaries made from it."""
