"""The values of the domain that elements are made of."""
