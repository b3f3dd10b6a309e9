"""What the questions that ask z3 share."""
