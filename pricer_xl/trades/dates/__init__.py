"""From a trade's dates, tenors and frequencies to years."""
