"""The report of a check: its results as sentences, tables and plots."""
