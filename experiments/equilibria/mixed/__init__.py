"""Mixed equilibria: a float solver proposes mixes, and exact curves judge them."""
