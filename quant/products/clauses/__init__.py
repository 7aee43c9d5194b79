"""The parts of which a structured note is composed. Amounts are shares of its notional."""
