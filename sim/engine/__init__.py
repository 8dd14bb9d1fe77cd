"""Running a `Study`: jobs, workers, clusters, reuse of what is stored, and replay."""
