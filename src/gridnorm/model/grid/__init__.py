"""How the elements hang together, and the checks that need the whole grid."""
