"""How a network holds its elements, and how they hang together."""
