"""The trail of an element: how a pass adds to it, and how one is undone."""
