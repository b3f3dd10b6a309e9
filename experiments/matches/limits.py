"""What a measure can be in any auction, and so where its interval ends.

Only definitions count here, and theorems that hold whatever is bid. Any other measure has no limit:
a gain can be a loss, and revenue can exceed VCG's.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from math import inf

from experiments.markets import Source
from experiments.matches.repetition import unit_is_proved_bound
from sim import Market, Rules
from sim.mechanism.accelerators import has_paper_rule, never_bumps

Limits = dict[str, tuple[float, float]]
"""The least and the most of each measure, by its name in the tables."""

_BY_DEFINITION: Limits = {
    **dict.fromkeys(("efficiency", "bumped", "bound", "vcg_revenue"), (0, inf)),
    **dict.fromkeys(("efficiency_share", "bumped_share", "deficit_share"), (0, 1)),
    "effective_efficiency_share": (-inf, 1),
}


def limits(rules: Rules, loses_seats: bool = False) -> Limits:
    """Under the paper's rule, Lemma 4 keeps the seller from a deficit and speculators to αOPT/γ."""
    found = defaultdict(lambda: (-inf, inf), _BY_DEFINITION)
    if loses_seats:
        return found
    proved = has_paper_rule(rules) and rules.guaranteed and isinstance(rules.reserve, Fraction)
    if proved or never_bumps(rules.mechanism):
        found["revenue"] = found["revenue_share"] = 0, inf
    if proved:
        found["speculator_share_of_opt"] = -inf, float(rules.alpha / rules.gamma)
    return found


def most_captured(source: Source) -> float:
    """The largest share of αOPT/γ for a team alone. It could feed on a log's own speculators."""
    alone = not (isinstance(source, Market) and source.speculators[source.bids.positive].any())
    plain = isinstance(source.rules.reserve, Fraction) and not source.lost_seats
    return 1 if alone and plain and unit_is_proved_bound(source.rules) else inf
