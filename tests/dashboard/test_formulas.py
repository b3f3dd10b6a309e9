"""The worked payments, read back and computed as a reader would, and the primer of each rule."""

import random
import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from experiments.dashboard.choices import Choices
from experiments.dashboard.formulas import primer, worked_payment
from experiments.dashboard.live import LiveBoard
from sim import Auction, Bid, Market, Mechanism, Rules, settle
from sim.mechanism.prices import Prices
from sim.mechanism.variants.fee import Fee
from tests.dashboard.test_live_board import logged, offered, told
from tests.support import one_slot

RULES = Choices().controls["mechanism"]["options"]
RULES = [*RULES, "vesting:period=2", "fee:amount=3/2", "posted-price:price=3"]
RULES += ["bid-prices:prices=3", "bump-informed:prices=2:scale=3/2:max_bumped=1/2"]
NUMBER = r"\d[\d,]*(?:\.\d+)?"
PAYS = rf"(pays|is paid) ({NUMBER})"


def number(text):
    return Fraction(text.replace(",", ""))


def signed(verb, text):
    return number(text) if verb == "pays" else -number(text)


def computed(formula, outcome, row):
    """The arithmetic in a formula. What it only names is looked up; other words are an error."""
    market = outcome.market
    named = {
        "any bid would have survived": lambda: 0,
        "withdrawing is free": lambda: 0,
        "its own bid": lambda: market[row].bid,
        "its survival threshold": lambda: outcome.curve(row).survival,
        "its quote": lambda: outcome.curve(row).acceptance,
        "the fee": lambda: Fraction(market.rules.mechanism.partition("=")[2] or 1),
    }
    formula = re.sub(r", (since|which) .*", "", formula).rpartition(", so ")[2]
    if formula in named:
        return named[formula]()
    formula = re.sub(r"(its|the) [a-z ]+ of | slots", "", formula)
    formula = re.sub(NUMBER, lambda found: f"F('{number(found[0])}')", formula)
    arithmetic = formula.replace("×", "*").replace("−", "-")
    return eval(arithmetic, {"F": Fraction, "α": market.rules.alpha})


def random_market(seed, **rules):
    rng, bids, time = random.Random(seed), [], 0
    for row in range(7):
        time += rng.randint(0, 3)
        first, bid = rng.randrange(3), rng.randint(1, 6) * 2**row
        options = {"protection": rng.choice([0, "1/8", 1]), "time": time}
        options["withdraw"] = None if (row + seed) % 3 else time + rng.randint(0, 4)
        bids.append(Bid(f"b{row}", bid, list("xyz"[first : first + rng.randint(1, 2)]), **options))
    return Market.of(bids, Rules(alpha=rng.choice(["1/4", "2/5"]), **rules))


@pytest.mark.parametrize("bundles", [False, True])
@pytest.mark.parametrize("mechanism", RULES)
def test_each_worked_payment_comes_to_the_outcomes(mechanism, bundles):
    seen = Counter()
    for seed, rules in enumerate([{}, {}, {"reserve": 5}, *[{"withdrawals": "honour"}] * 3]):
        board = LiveBoard(
            logged(random_market(seed, mechanism=mechanism, bundles=bundles, **rules))
        )
        board.finish()
        outcome, sentences = settle(board.log()), board.state()["payments"]
        paying = {result.bidder: result for result in outcome if result.status != "rejected"}
        assert sorted(sentence.split()[0] for sentence in sentences) == sorted(paying)
        for sentence in sentences:
            result = paying[sentence.split()[0]]
            row, due = outcome.market.row(result.bidder), pytest.approx(result.payment, rel=1e-5)
            assert signed(*re.search(PAYS, sentence).groups()) == due
            parts = re.findall(rf"{PAYS}: (.*?)\.(?: |$)", sentence)
            assert sum(signed(verb, size) for verb, size, _ in parts) == due
            for _, size, formula in parts:
                assert computed(formula, outcome, row) == pytest.approx(number(size), rel=1e-5)
            seen[result.status.value] += 1
            if result.status != "survivor" and mechanism != "survival-refund":
                assert any(sentence in line for line in told(board))
    assert seen["survivor"]
    assert seen["withdrawn"]
    assert seen["bumped"] or not any(title == "Bumping" for title, _ in primer(outcome))


def test_the_fee_and_the_time_held_are_told():
    def closed(mechanism):
        board = LiveBoard(offered(mechanism=mechanism))
        board.finish()
        return board.state()["payments"], told(board), dict(primer(board.model.outcome))

    payments, story, rules = closed("fee")
    assert story[1].count("On acceptance bakery pays 1: the fee.") == 1
    assert payments[1].startswith("airline pays 41 in all. On acceptance it pays 1: the fee. At")
    assert (rules["Seller"], rules["Up front"]) == (
        "fee, with amount = 1.",
        "every accepted bid pays a fee of 1.",
    )
    payments, _, rules = closed("vesting")
    assert "bakery is paid 0.9: held for 3 of 5, so 3/5 × α × its bid of 6." in payments
    assert rules["Seller"] == "vesting, with period = 5."
    assert "3 of 5" not in " ".join(closed("vesting")[1][:4])


def test_a_payment_that_the_close_decides_is_not_told_before():
    board = LiveBoard(logged(one_slot(1, 3, 20, mechanism="survival-refund")))
    board.finish()
    assert told(board)[1].endswith("What a is paid is decided at the close.")
    assert "a is paid 2.5: α × its survival threshold of 10." in board.state()["payments"]


def test_a_quote_counts_the_protection_bought():
    market = Market.of([Bid("a", 4, "s", protection=1), Bid("b", 9, "s"), Bid("c", 12, "s")])
    board = LiveBoard(logged(market.with_rules(mechanism="protection")))
    board.finish()
    assert told(board)[1].endswith("It is below the quote of 12.")
    assert "meets the quote of 12: (1 + γ + 1) × 4, with" in told(board)[2]


@pytest.mark.parametrize("mechanism", RULES)
def test_the_primer_tells_of_bumps_only_where_they_happen_and_of_the_price(mechanism):
    outcome = settle(one_slot(4, 400, mechanism=mechanism))
    rules = dict(primer(outcome))
    assert ("Bumping" in rules) == bool(outcome.totals.bumped) == ("No bumping" not in rules)
    assert re.search(r"pays (\(1 − α\) × )?its (survival threshold|quote|own bid)", rules["Price"])
    assert not re.search("[`{]|this rule's|of its own", " ".join(rules.values()))


def test_a_sellers_policy_works_out_its_quotes():
    def closed(mechanism):
        bids = [Bid("a", 6, "Fri"), Bid("b", 14, ["Fri", "Sat"]), Bid("c", 20, ["Fri", "Sat"])]
        board = LiveBoard(logged(Market.of(bids, Rules(mechanism=mechanism, bundles=True))))
        board.finish()
        return told(board), dict(primer(board.model.outcome))

    assert "There is no room, and this seller cancels none" in closed("first-come")[0][1]
    assert "below the quote of 28: (1 + γ) × 14, the cheapest" in closed("bump-blind")[0][2]
    story, rules = closed("bump-informed:prices=2:scale=3/2:max_bumped=1/2")
    assert story[1].endswith("It is below the quote of 15.")
    assert re.search(r"quote of 15: \(1 \+ γ\) × 6, .*, plus 3 for the free seats", story[2])
    assert rules["Quote"].endswith("must reach 3 for each seat.")
    assert rules["Bumping"].endswith("at most 0.5 of the accepted bids.")
    assert rules["γ = 1"].endswith("plus the prices of any free seats.")


def test_what_a_table_asks_for_a_bump_is_not_called_a_seats_price():
    table = Prices(Fraction(1), np.array([[[0, 1]], [[30, 30]]]), held=(10, 20))
    market = one_slot(4, 40, mechanism=f"bump-informed:prices={table}", bundles=True)
    board = LiveBoard(logged(market))
    board.finish()
    assert "40 meets the quote of 30. a is paid" in told(board)[1]
    assert "what its table asks" in dict(primer(board.model.outcome))["γ = 1"]


@dataclass(frozen=True)
class Deposit(Fee, name="deposit"):
    """Refunds ``share`` of a bumped bid {always}.

    More on that.
    """

    share: Fraction = Fraction(1, 2)

    def bump_payment(self, booking):
        return self.share * booking.bid


class Dear(Auction):
    def quote(self, slots):
        return super().quote(slots) + 3


class OwnBid(Mechanism):
    def open(self, market):
        return Dear(market.inventory, market.rules)

    def survivor_price(self, booking):
        return booking.bid


def test_a_users_rule_gets_its_parameters_and_each_part():
    outcome = settle(one_slot(6, 20, mechanism=Deposit()))
    assert worked_payment(outcome, 0, "{a}") == (
        "{a} is paid 2 in all. On acceptance it pays 1: the fee. "
        "For the bump it is paid 3: what this rule's bump_payment sets for its bid of 6."
    )
    assert dict(primer(outcome))["Seller"] == (
        "deposit, with amount = 1, share = 0.5. Refunds share of a bumped bid {always}."
    )


def test_a_seller_with_its_own_quote_is_not_explained_by_gamma():
    board = LiveBoard(logged(one_slot(2, 4, 9, 12, mechanism=OwnBid())))
    board.finish()
    rules = dict(primer(board.model.outcome))
    assert "γ" not in " ".join([*told(board), *rules, *rules.values()])
    assert board.state()["payments"] == [
        "d pays 12: its own bid.",
        "b is paid 1: α × its bid of 4.",
    ]
    assert rules["Price"].endswith("pays what this rule's survivor_price sets.")
