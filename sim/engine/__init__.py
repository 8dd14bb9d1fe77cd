"""Study configs, cells, random streams and the runner."""
