"""The terms and the parts of a payoff that several types share."""
