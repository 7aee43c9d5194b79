"""The functions that make or read a market."""
