"""Readers of rates, discount factors and dividends by date."""
