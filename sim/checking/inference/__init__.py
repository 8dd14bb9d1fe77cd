"""Each coefficient's standard errors, their true sizes on the user's design, and which one to recommend."""
