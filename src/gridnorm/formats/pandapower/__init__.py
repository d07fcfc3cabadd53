"""A pandapower net, live or as JSON, through its public tables. pandapower is never imported."""
