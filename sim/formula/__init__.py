"""The formula language: from a formula's text and a table's columns to y and X."""
