"""The formula that is learnt by tracing, against the paper's formula and against brute force."""

import random
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import pytest

from experiments.deadline import Deadline, LimitError
from experiments.equilibria import check, decide, existence_rates, has_equilibrium
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.game import Game
from experiments.solving.regions import shadow
from experiments.solving.terms import equal
from sim import Auction, Bid, InputError, Market, MarketGenerator, Mechanism, Rules, settle
from sim.linear import ABOVE, BELOW, EQUAL
from tests.equilibria.games import CASES, awkward_game, market_of, played
from tests.promises.numbers.own_rules import Cents, Crowding, HalfAndHalf, Step
from tests.support import one_slot

ZERO = Fraction(0)


@dataclass(frozen=True)
class Restated(Mechanism):
    def bump_threshold(self, booking):
        return (1 + booking.rules.gamma) * booking.bid

    def bump_payment(self, booking):
        return booking.rules.alpha * booking.bid

    def survivor_price(self, booking):
        discounted = booking.acceptance < booking.survival or booking.rules.discount == "always"
        return booking.survival * (1 - booking.rules.alpha * discounted)


class Counting(Auction):
    """Even a rejected bid raises later quotes, and so it differs from staying out."""

    seen = 0

    def quote(self, slots):
        return super().quote(slots) + Fraction(self.seen, 2)

    def submit(self, *arguments, **options):
        receipt = super().submit(*arguments, **options)
        self.seen += 1
        return receipt


@dataclass(frozen=True)
class Counted(Mechanism):
    def open(self, market):
        return Counting(market.inventory, market.rules)


MECHANISMS = [
    *("vesting", "fee:amount=1/2", "vcg", "posted-price:price=2"),
    *(HalfAndHalf(), Step(), Crowding(), Counted()),
]


def solver_of(market, epsilon=ZERO, **game):
    return Solver(replace(Game.of(market), **game), Deadline(None), epsilon)


def small_market(seed, mechanism, values=(0, 1, 2, 3, 4)):
    rng = random.Random(seed)
    bids = [Bid(f"b{n}", rng.choice(values), rng.choice(["a", "a", ("a", "b")])) for n in range(3)]
    boundary, reserve = rng.choice(["accept", "reject"]), rng.choice([0, 0, 1])
    rules = Rules("1/4", rng.choice(["1/2", 1]), boundary, mechanism=mechanism, reserve=reserve)
    return Market.of(bids, rules)


def summary(decision):
    ends = *(decision.efficiency or ()), *(decision.revenue or ())
    ranges = [end and (end.amount, end.attained) for end in ends]
    least = decision.epsilon_bound, decision.bound_is_infimum
    return decision.verdict, len(decision.equilibria), ranges, least


@pytest.mark.parametrize("case", CASES)
@pytest.mark.mostly_slow(but_every=4)
def test_a_restated_rule_has_the_papers_verdicts(case):
    market = market_of(case).with_rules(mechanism=Restated())
    found = solver_of(market).find()
    assert (found is not None) == case["exists"]
    if found is not None:
        assert not any(settle(found.with_rules(mechanism="paper")).regrets())


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.mostly_slow(but_every=5)
def test_a_restated_rule_has_the_papers_outcomes_ranges_and_least_epsilon(seed):
    market, players = awkward_game(seed, most_bids=4)
    market = market.with_rules(reserve=random.Random(seed).choice([0, 0, "3/2"]))
    expected = decide(market, players=players, seconds=None)
    found = decide(market.with_rules(mechanism=Restated()), players=players, seconds=None)
    assert summary(found) == summary(expected)


@pytest.mark.parametrize("case", [c for c in CASES if len(c["bidders"]) == 3 and not c["exists"]])
@pytest.mark.slow
def test_a_restated_rule_has_the_papers_least_epsilon_where_there_is_no_equilibrium(case):
    market = market_of(case)
    assert summary(decide(market.with_rules(mechanism=Restated()))) == summary(decide(market))


@pytest.mark.parametrize("mechanism", MECHANISMS, ids=str)
@pytest.mark.mostly_slow(but_every=4)
def test_no_line_excludes_a_profile_with_its_true_epsilon(mechanism):
    rng = random.Random(str(mechanism))
    solver = solver_of(market := small_market(rng.random(), mechanism), None, allow_underbids=True)
    game, encoding = solver.game, solver.encoding
    for _ in range(40):
        bids = [Fraction(rng.choice([0, 0, 1, 2, 3, 4, 6, 8, 9, 12]), 2) for _ in market]
        outcome = settle(profile := market.with_bids(bids))
        facts = zip(
            [*encoding.bids, encoding.epsilon, encoding.revenue()],
            [*bids, max(outcome.regrets()), outcome.totals.revenue],
            strict=True,
        )
        same = [equal(term, amount / game.unit) for term, amount in facts]
        solver.find(*same[:3], equal(encoding.epsilon, ZERO))  # teaches every deviation from here
        assert solver.find(*same, solver.same_outcome(profile)) == profile


def equilibria_in_steps(market, step, top):
    """By running the auction on every profile. Deviations go up to three times as high."""
    rows, own = range(len(market)), market.values
    options = [sorted({own[row], *(step * k for k in range(3 * top + 3))}) for row in rows]
    table, needy = {}, market.rules.mechanism != "paper"

    def utility(bids, row, bid):
        key = (*bids[:row], bid, *bids[row + 1 :])
        if key not in table:
            table[key] = settle(played(market, rows, key))
        return table[key].utility(row)

    def content(bids, row):
        mine = utility(bids, row, bids[row])
        if bids[row] < own[row] and not needy:
            return False
        ties = (bid for bid in options[row] if bids[row] < own[row] <= bid)
        return all(utility(bids, row, bid) <= mine for bid in options[row]) and all(
            utility(bids, row, bid) < mine for bid in ties
        )

    low = ([bid for bid in bids if bid <= step * top] for bids in options)
    return [bids for bids in product(*low) if all(content(bids, row) for row in rows)]


@pytest.mark.parametrize(("seed", "mechanism"), list(enumerate(["paper", "paper", *MECHANISMS])))
@pytest.mark.mostly_slow(but_every=5)
def test_the_profiles_in_steps_are_those_of_brute_force(seed, mechanism):
    market = small_market(seed, mechanism, values=(0, 1, "3/2", 2, 3))
    solver, expected = solver_of(market, step=Fraction(1)), equilibria_in_steps(market, 1, 4)
    unit, terms, found = solver.game.unit, solver.encoding.bids, []
    unseen = [f"(<= {term} (/ 4.0 {unit}.0))" for term in terms]
    while (profile := solver.find(*unseen)) is not None:
        found.append(tuple(profile.bids))
        same = " ".join(equal(t, bid / unit) for t, bid in zip(terms, profile.bids, strict=True))
        unseen.append(f"(not (and {same}))")
    assert sorted(found) == expected


def test_a_fee_lets_a_bidder_stay_out_and_only_one_that_must():
    market = one_slot("1/2", 3, mechanism="fee:amount=1")
    found = solver_of(market).find()
    assert found.bids[0] == 0
    assert found.bids[1] >= 3


def test_a_rule_that_cannot_be_traced_gets_no_verdict():
    market = one_slot(0, 0, 4, mechanism=Cents())
    with pytest.raises(LimitError, match="digits"):
        solver_of(market).find()
    assert has_equilibrium(market, seconds=1) is None


def test_existence_refuses_a_rule_that_cannot_be_traced():
    with pytest.raises(InputError, match=r"cannot be traced.*digits"):
        existence_rates(MarketGenerator(4, 1, rules=Rules(mechanism=Cents())))


def test_arriving_earlier_does_not_move_the_close():
    bids = [Bid("a", 1, "x", time=0), Bid("b", 40, "x", time=1), Bid("s", 0, "x", time=100)]
    market = Market.of(bids, Rules("1/4", 1, mechanism="vesting"))
    found = check(market, players="s", deviations="earlier")
    assert found.epsilon == Fraction(1, 4) * 20 / 100
    assert settle(found.deviation("s")).utility("s") == found.epsilon


def test_a_shadow_holds_just_where_some_value_meets_the_conditions():
    rng, points = random.Random(0), [Fraction(k, 24) for k in range(-24 * 10, 24 * 10)]

    def meets(conditions, x, y):
        sums = ((a + b * x + c * y, signs) for (a, b, c), signs in conditions.items())
        return all(signs & (ABOVE if s > 0 else BELOW if s else EQUAL) for s, signs in sums)

    for _ in range(60):
        conditions = {}
        for _ in range(4):
            form = tuple(rng.randint(-2, 2) for _ in range(3))
            at = sum(form)
            sign = ABOVE if at > 0 else BELOW if at else EQUAL
            conditions[form] = sign | rng.choice([0, EQUAL] if at else [0, ABOVE, BELOW])
        cast = shadow(conditions, 2)
        for x in range(-2, 4):
            assert meets(cast, x, 0) == any(meets(conditions, x, y) for y in points)


def test_existence_counts_the_same_markets_under_a_restated_rule():
    def cells(**rules):
        markets = MarketGenerator(4, 2, choices="random", rules=Rules(gamma="1/4", **rules))
        return existence_rates(markets, reps=12).cells

    paper = cells()
    assert 0 < paper["exists"].sum() < 12
    assert cells(mechanism=Restated()).equals(paper)


def test_existence_takes_a_plugin_to_its_workers_and_a_step(cli, tmp_path):
    plugin = tmp_path / "rule.py"
    plugin.write_text(
        "from sim import Mechanism\n"
        "class Unpaid(Mechanism, name='unpaid'):\n"
        "    def bump_payment(self, booking):\n"
        "        return 0\n"
    )
    flags = "--bidders", 3, "--alpha", "0.25", "--gamma", 1, "--reps", 3, "--jobs", 2
    ran = cli("existence", "--plugin", plugin, "--mechanism", "unpaid", "--step", "0.5", *flags)
    assert "in steps of 0.5 in bids that are below value only at need exists in" in ran.out
    assert "undecided" not in ran.out
