"""Our own JSON, structured by cattrs."""
