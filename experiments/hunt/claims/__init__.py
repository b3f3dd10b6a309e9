"""The built-in claims: the paper's, and questions that it leaves open."""
