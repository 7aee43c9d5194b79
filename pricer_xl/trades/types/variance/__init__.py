"""Trades on realised variance."""
