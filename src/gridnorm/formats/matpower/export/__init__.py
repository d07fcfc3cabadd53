"""`to_case`: any network as a whole MATPOWER case, for a solver."""
