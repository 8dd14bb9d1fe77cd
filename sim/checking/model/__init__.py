"""The user's regression, fitted, with the options of the check."""
