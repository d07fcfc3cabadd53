"""The values that elements are made of, and how they are checked and shown."""
