"""The functions that price or solve one trade."""
