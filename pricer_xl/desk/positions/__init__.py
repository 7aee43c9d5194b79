"""From a typed trade to a position: the trade on a market, after its history."""
