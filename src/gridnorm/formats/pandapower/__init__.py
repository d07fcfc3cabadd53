"""A live pandapower net, through its public tables. pandapower itself is never imported."""
