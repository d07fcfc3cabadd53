"""PowSyBl's AMPL tables, which OpenReac reads."""
