"""The findings on one element, as functions of its values. They change nothing."""
