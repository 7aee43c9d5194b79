"""The parts of a local volatility: its forward equation, its grid and its response to moves."""
