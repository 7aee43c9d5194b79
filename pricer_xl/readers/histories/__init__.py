"""Readers of past closes, and of the splits that adjust them."""
