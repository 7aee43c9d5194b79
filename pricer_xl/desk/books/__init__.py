"""The risk and the profit of a book."""
