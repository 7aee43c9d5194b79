"""The value and the Greeks of one trade."""
