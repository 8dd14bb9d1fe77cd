"""What the battery would detect on the user's regressors."""
