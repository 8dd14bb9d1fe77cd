"""An analysis as sentences, tables and plots."""
