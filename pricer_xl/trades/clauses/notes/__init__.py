"""The clauses of which notes are made. Each gives its terms, its payoff and its words."""
