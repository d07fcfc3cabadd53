"""Whatever pypowsybl loads, seen through its AMPL export."""
