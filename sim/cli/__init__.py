"""The `sim` command line: its arguments, progress display and messages. It computes no statistics."""
