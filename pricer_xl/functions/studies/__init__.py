"""The functions on past prices, hedging and margin."""
