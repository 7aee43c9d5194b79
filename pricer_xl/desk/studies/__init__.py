"""Figures about a model, a history or a strategy, as against the price of a booked trade."""
