"""The battery of specification tests, with p-values simulated on the user's regressors."""
