"""``run`` on bundles: its words, its folder and its picture of the rooms."""

import json
from collections import Counter
from itertools import combinations

import pytest
from matplotlib.figure import Figure

from experiments.replay import replay
from experiments.report import load
from sim import Bid, InputError, Market, MarketGenerator, Rules
from sim.mechanism import packing
from tests.bundle_oracle import tied_bundles
from tests.mechanism.test_bundles import hard_bundles
from tests.support import bumpsim, one_slot

BUNDLES = Rules(bundles=True)


def bars(market):
    """Each bar's kind, level and nights, and the axes."""
    ax = replay(market).plot_rooms(Figure().add_subplot())
    found = []
    for shapes in ax.collections:
        for path in shapes.get_paths():
            (left, low), (right, _) = path.vertices.min(axis=0), path.vertices.max(axis=0)
            found.append((shapes.get_label(), round(low), range(round(left), round(right))))
    return found, ax


def test_a_newcomer_is_drawn_above_those_whom_it_bumped():
    bids = [Bid("a", 1, "Fri"), Bid("b", 2, ["Sat", "Sun"]), Bid("$c$", 6, ["Fri", "Sat"])]
    found, ax = bars(Market.of([*bids, Bid("d", 1, "Sun")], BUNDLES))
    assert sorted(found, key=lambda bar: (-bar[1], bar[2].start)) == [
        ("bumped others", 0, range(2)),
        ("found room", 0, range(2, 3)),
        ("bumped others", -2, range(2)),
        ("was bumped", -3, range(1)),
        ("was bumped", -3, range(1, 3)),
    ]
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["Fri", "Sat", "Sun"]
    assert {"a", "b", r"\$c\$", "d"} < {text.get_text() for text in ax.texts}


@pytest.mark.parametrize("runs", [True, False])
def test_each_night_shows_its_survivors_and_no_bars_overlap(runs):
    for seed in range(8):
        market = tied_bundles(seed, bids=(20, 40), slots=(4, 9), seats=(3,), runs=runs)
        found, _ = bars(market)
        survivors = replay(market).outcome.totals.survivor_rows
        filled = Counter(int(slot[1:]) for row in survivors for slot in market[row].slots)
        assert (
            Counter(night for _, level, nights in found if level >= 0 for night in nights) == filled
        )
        assert max(level for _, level, _ in found) < 3
        for one, other in combinations(found, 2):
            assert one[1] != other[1] or not set(one[2]) & set(other[2])


def test_of_very_many_bumps_the_dearest_are_drawn_and_it_says_so():
    market = MarketGenerator(3000, 10, capacity=20, arrivals="rising", rules=BUNDLES).draw()
    found, ax = bars(market)
    assert min(level for _, level, _ in found) > -40
    assert any("dearest of" in text.get_text() for text in ax.texts)


def test_choice_sets_have_no_rooms():
    with pytest.raises(InputError, match="draws bundles"):
        replay(one_slot(1)).plot_rooms()


@pytest.mark.slow
def test_a_folder_of_bundles_opens_and_its_log_replays_without_flags(tmp_path):
    first = bumpsim("run", "generated:capacity=2", "--bundles", "--out", tmp_path / "o", "--json")
    again = bumpsim("run", tmp_path / "o/log.csv", "--json")
    assert json.loads(first.stdout)["totals"] == json.loads(again.stdout)["totals"]
    assert (tmp_path / "o/rooms.png").exists()
    assert load(tmp_path / "o").market == MarketGenerator(capacity=2, rules=BUNDLES).draw()


@pytest.mark.filterwarnings("error:.*not proved in time")
def test_what_is_not_proved_is_told_as_a_range(monkeypatch, tmp_path):
    monkeypatch.setattr(packing, "WORK", 10_000)
    result = replay(hard_bundles())
    said, totals = result.finding(), result.outcome.totals.to_dict()
    assert said.endswith(
        f"OPT's {int(totals['opt_bids']):,} to {int(totals['opt_bids_at_most']):,}."
    )
    assert any("all that could be proved" in note for note in result.notes())
    result.save(tmp_path / "o")
    monkeypatch.undo()
    assert load(tmp_path / "o").finding() == said


def test_days_that_nobody_names_keep_their_place_and_no_stay_is_above_a_capacity():
    days = [f"2025-02-0{day}" for day in range(1, 8)]
    bids = [
        Bid("a", 1, days[:2]),
        Bid("b", 1, days[:2]),
        Bid("c", 1, days[:3]),
        Bid("d", 1, days[6]),
    ]
    found, ax = bars(Market.of(bids, BUNDLES, capacity={days[0]: 3, days[1]: 3}))
    assert [tick.get_text() for tick in ax.get_xticklabels()] == days
    assert {("found room", 0, range(3)), ("found room", 0, range(6, 7))} < set(found)


def test_very_many_nights_are_drawn_as_counts():
    market = MarketGenerator(3000, 300, capacity=5, rules=BUNDLES).draw()
    found, ax = bars(market)
    drawn = {patch.get_label(): patch.get_data().values.sum() for patch in ax.patches}
    totals, nights = replay(market).outcome.totals, market.choices.sizes
    assert not found
    assert drawn["bumped others"] == nights[totals.survivor_rows].sum()
    assert drawn["was bumped"] == -nights[totals.bumped_rows].sum()
