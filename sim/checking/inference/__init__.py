"""Which standard error this design can trust."""
