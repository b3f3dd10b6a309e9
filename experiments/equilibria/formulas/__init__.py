"""A game as a formula of linear arithmetic, and the questions that z3 answers about it."""
