"""Random numbers, and the steps of simulated paths."""
