"""The seller's table of a tournament."""

import pytest

from experiments.tournament import tournament
from sim import MarketGenerator


@pytest.mark.parametrize("teams", [[], ["one-bid", "geometric"]])
def test_the_sellers_table_has_a_cell_for_each_pairing(teams):
    result = tournament(MarketGenerator(10, 3), ["truthful", "underbidder", *teams], reps=2)
    table = result.details()[-1].frame
    assert table.shape == (2, len(teams) + 1)
    for row in result.pairings.itertuples():
        revenue, *shares = table.loc[row.field, row.team].replace("%", "").split()
        assert float(revenue) == pytest.approx(row.revenue, abs=0.05)
        expected = [100 * row.revenue_share, 100 * row.efficiency_share]
        assert list(map(float, shares)) == pytest.approx(expected, abs=0.5)
