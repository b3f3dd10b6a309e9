"""Look for profiles of low regret. Finding no equilibrium this way proves nothing."""
