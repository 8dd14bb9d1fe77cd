"""How tests are declared, configured and applied. The tests themselves are in the folder above."""
