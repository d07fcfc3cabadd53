"""The trail of an element, and how a part of it is replayed to undo the rest."""
