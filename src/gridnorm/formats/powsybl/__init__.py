"""Whatever pypowsybl loads, read from its DataFrames and corrected through its updates."""
