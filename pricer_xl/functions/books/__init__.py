"""The functions that take a whole book."""
