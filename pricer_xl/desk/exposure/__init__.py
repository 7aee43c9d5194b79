"""A book's exposure to its counterparties, and the cost of that."""
