"""Judge one profile of bids: each player's regret, and a deviation that shows it."""
