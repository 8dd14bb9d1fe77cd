"""Arguments, progress and messages. No statistics."""
