"""Trades that are written as rules."""
