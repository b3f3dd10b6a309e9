"""A coalition's best attack on known bids: plans, and bounds on what any plan can earn."""

from strategies.planning.bounds import survivor_bound, tightest_bound, upper_bound

__all__ = ["survivor_bound", "tightest_bound", "upper_bound"]
