"""`to_pypowsybl`: any network as a new pypowsybl network."""
