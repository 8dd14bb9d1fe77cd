"""A user's rows and their roles (time, units, clusters, weights), from a file, frame, arrays or fitted model."""
