"""The names of the further columns that some tests store. Tests fill them and results read them."""

# Of a test that estimates a coefficient: the estimate, its standard error, and the degrees of freedom.
ESTIMATE_FIELDS = ("estimate", "se", "test_df")
# Of a test at warp speed: how extreme the sample is, and how extreme its one bootstrap draw.
WARP_FIELDS = ("score", "draw_score")
