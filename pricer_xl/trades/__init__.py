"""The catalogue of trades: each term, and one file for each type."""
