"""What is wrong with the regression, if anything, and what to do about it."""
