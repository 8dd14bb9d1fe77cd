"""Figures, tables and HTML reports, made from stored results alone."""
