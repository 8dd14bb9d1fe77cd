"""From a table and a formula to the response and the terms."""
