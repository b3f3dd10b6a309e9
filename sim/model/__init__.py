"""The Mesa model, its agents, what a strategy may see and do, and the collectors."""
