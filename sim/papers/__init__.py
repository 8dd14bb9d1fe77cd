"""Printed numbers, the scorecard and the worked examples."""
