"""What the readers and writers of several formats know about grids."""
