"""Asks the user's own tool whether a grid solves. No solver of ours is here."""
