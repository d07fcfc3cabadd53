"""The findings on one element. A check takes the element and the config, and changes nothing."""
