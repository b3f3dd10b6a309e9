"""Whether long bundles or short ones feed speculators."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim import Outcome
from sim.mechanism.engine import REJECTED

_LENGTHS = {"1": 1, "2-3": 2, "4-7": 4, "8+": 8}


def by_length(outcome: Outcome, members: NDArray[np.bool_]) -> pd.DataFrame:
    """Credit each bump payment to the given bid that ends its chain of the coalition's bids.

    A chain that ends in a survivor of the coalition is left out.

    Args:
        outcome: The auction under attack.
        members: Which of its rows are the coalition's.
    """
    log, decided, fed = outcome.market, outcome.allocation, np.zeros(len(members))
    for row in np.flatnonzero(members & (decided.bumped_by >= 0)).tolist():
        fed[decided.bumped_by[row]] += fed[row] - float(outcome.payment(row))
    slots = np.array([len(set(named)) for named in log.choice_sets])
    bids = pd.DataFrame({"bids": 1, "slots": slots, "amount": log.bids.floats(), "paid": fed})
    length = pd.cut(slots, [*_LENGTHS.values(), np.inf], right=False, labels=[*_LENGTHS])
    given = ~members & (decided.status != REJECTED)
    sums = bids[given].groupby(length[given], observed=True).sum()
    shares = {"per_bid": "bids", "per_slot": "slots", "per_unit_bid": "amount"}
    table = sums[["bids", "paid"]].assign(**{k: sums["paid"] / sums[v] for k, v in shares.items()})
    return table.set_axis(pd.Index(sums.index.astype(str), name="slots"))
