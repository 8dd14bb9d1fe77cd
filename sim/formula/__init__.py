"""From a table and a formula, arrays or a fitted model, to y and X."""
