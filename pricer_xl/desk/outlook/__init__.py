"""How one position may turn out: the figures of a client's page."""
