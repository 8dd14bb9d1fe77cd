"""Figures, tables and HTML, from stored results alone."""
