"""A coalition's best attack on known bids: plans, and bounds on what any plan can earn."""

from strategies.planning.bounds import survivor_bound, tightest_bound, upper_bound
from strategies.planning.exact import exact_is_feasible, exact_plan, family_of
from strategies.planning.plan import Plan
from strategies.planning.search import search_plan

__all__ = [
    "Plan",
    "exact_is_feasible",
    "exact_plan",
    "family_of",
    "search_plan",
    "survivor_bound",
    "tightest_bound",
    "upper_bound",
]
