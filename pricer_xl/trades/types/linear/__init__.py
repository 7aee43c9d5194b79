"""Trades whose value is a straight line in the level."""
