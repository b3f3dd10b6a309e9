"""The verdicts, their witnesses, and that a broken mechanism changes them."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import pytest

from experiments.hunt import prove
from experiments.paper import CheckedClaim, Part, bench, c_n, check_paper, deterministic
from experiments.paper.checks import examples, lower_bound
from sim import Engine, example, settle
from sim.market.amounts import Amounts
from sim.mechanism.engine import Thresholds
from sim.mechanism.kernel.engine import KERNEL
from strategies import planning
from tests.oracle import Oracle
from tests.support import ROOT

EXPECTED = {
    "holds": "theorem-1 theorem-2 lemma-3 lemma-4 effective-efficiency example-1 theorem-3 lemma-5 "
    "theorem-4 proposition-2 example-5 example-6",
    "corrected": "example-2 definition-5 example-4 example-7",
    "refuted": "lemma-1-response proposition-1 lemma-6 example-3 conjecture",
}
VERDICTS = {id: verdict for verdict, ids in EXPECTED.items() for id in ids.split()}
STATED = [id for id in VERDICTS if id.startswith(("example", "definition"))]


@pytest.fixture(scope="module")
def review():
    return check_paper(tries=100)


def test_every_claim_gets_its_verdict(review):
    assert review.claims["verdict"].to_dict() == VERDICTS
    assert review.finding().startswith("Of 21 claims, 12 hold, 5 refuted, 4 corrected.")
    for check in review.checks:
        assert (check.witness is None) == (check.verdict == "holds")


def test_the_manual_and_the_answer_say_what_was_proved(review):
    manual = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    stated = re.findall(r"^\| `(\S+)` \|.*\| \[?proved up to (\d) bids", manual, re.M)
    proved = {row["id"]: row["proved_up_to"] for row in review.data()["claims"]}
    assert len(stated) == 7
    assert {id: size for id, size in proved.items() if size} == {
        id: {"bids": int(bids), "slots": 2} for id, bids in stated
    }
    shown = review.summary()[0].frame["verdict"]
    assert [shown[id] for id, _ in stated] == [f"proved up to {bids} bids" for _, bids in stated]
    assert [part.proved_bids for part in review["effective-efficiency"].parts] == [3, 0]


def test_only_a_proof_that_succeeds_counts(monkeypatch):
    def checked(**options):
        return check_paper("theorem-4", tries=5, **options)["theorem-4"]

    assert (checked(engine=KERNEL).verdict, checked(engine=KERNEL).proved_bids) == ("holds", 0)
    monkeypatch.setattr(bench, "prove", partial(prove, seconds=1e-6))
    assert (checked().verdict, checked().proved_bids) == ("holds", 0)
    monkeypatch.setattr(bench, "prove", lambda name, **size: prove("lemma-1-response", **size))
    assert (checked().verdict, len(checked().witness)) == ("refuted", 2)


@pytest.mark.parametrize(
    ("id", "figures"),
    [
        ("lemma-1-response", ["is 0.25, below", "(1.5)"]),
        ("proposition-1", ["Efficiency is 9, below", "11/60", "Efficiency is 81, below"]),
        ("lemma-6", ["below 2.75", "they earn -1"]),
        ("example-3", ["earns 2.5 in the limit", "more than 3.", "earns 3.25"]),
        ("example-4", ["gives 25;", "earns 62.5", "gives 5;", "earns 1.25", "earns 74.99"]),
        ("example-7", ["answer with 0.99", "-6.1525", "threshold is 1;"]),
        ("theorem-3", ["c_5 = 0.5311288741", "c_144 = 0.3823540116", "0.3819660113"]),
    ],
)
def test_figures_worked_out_by_hand(review, id, figures):
    computed = " ".join(part.computed for part in review[id].parts)
    assert [figure for figure in figures if figure not in computed] == []


def test_corrections_are_true_where_the_printed_details_are_not(review):
    assert [part.true for part in review["example-2"].parts] == [True, True, False, True, True]
    assert [part.true for part in review["example-4"].parts] == [
        *(True, False, True, False, True),
        *(False, False),
    ]


def test_proposition_1_fails_at_the_default_rules_too(review):
    log = review["proposition-1"].parts[1].log
    oracle = Oracle(log)
    assert (log.rules.alpha, log.rules.gamma) == (Fraction(1, 4), 1)
    utilities = [
        oracle.utility(row, bid, oracle.thresholds(row)) for row, bid in enumerate(log.bids)
    ]
    assert oracle.run(list(log.bids))[0][2::2] == ["survivor", "survivor"]
    assert sum(utilities[row] for row in (0, 1, 4)) == Fraction(1, 4)
    assert utilities[2] > (oracle.thresholds(2)[1] - log.values[2]) / 4
    assert log.values[2] < oracle.optimum(list(log.values)) / 3


def test_example_4s_market_prefers_to_keep_out_a_bidder_of_opt(review):
    attack = settle(review["example-4"].parts[-1].log)
    assert attack.status("low") == "rejected"
    assert attack.totals.speculator_profit > Fraction("74.99")
    assert planning.survivor_bound(example("example-4"), range(5)) == Fraction(5, 4)


@dataclass(frozen=True)
class Broken(Engine):
    """It bumps at another γ and scales its prices. The offline optimum is left alone."""

    gamma: Fraction = Fraction(1)
    prices: Fraction = Fraction(1)

    def allocate(self, market):
        if not market.rules.gamma:
            return KERNEL.allocate(market)
        run = KERNEL.allocate(self.bent(market))
        acceptance, survival = (Amounts.of(one * self.prices for one in side) for side in run[3:])
        return run._replace(acceptance=acceptance, survival=survival)

    def thresholds(self, market, rows):
        return [
            Thresholds(acceptance * self.prices, survival * self.prices, fate)
            for acceptance, survival, fate in KERNEL.thresholds(self.bent(market), rows)
        ]

    def bent(self, market):
        return market.with_rules(gamma=market.rules.gamma * self.gamma)


class Greedy(Engine):
    """Even its offline optimum wants a margin."""

    def allocate(self, market):
        return KERNEL.allocate(market.with_rules(gamma=market.rules.gamma or 1))


BREAKS = {
    "overcharges": (Broken(prices=Fraction(3)), "theorem-1 lemma-4 example-4"),
    "undercharges": (Broken(prices=Fraction(1, 10)), "lemma-3 theorem-4 example-1"),
    "bumps too easily": (Broken(gamma=Fraction(1, 20)), "effective-efficiency proposition-2"),
    "hardly bumps": (
        Broken(gamma=Fraction(50)),
        "theorem-2 definition-5 example-2 example-5 example-6",
    ),
    "wants a tenth more": (Broken(gamma=Fraction(11, 10)), "example-1"),
    "is greedy offline": (Greedy(), "lemma-5"),
}


@pytest.mark.parametrize(
    ("fault", "id"), [(fault, id) for fault, (_, ids) in BREAKS.items() for id in ids.split()]
)
@pytest.mark.mostly_slow(but_every=4)
def test_a_broken_mechanism_refutes_what_stood(fault, id):
    check = check_paper(id, engine=BREAKS[fault][0])[id]
    assert VERDICTS[id] != check.verdict == "refuted"


@pytest.mark.parametrize("id", ["lemma-1-response", "conjecture", "example-3", "example-7"])
def test_a_mechanism_with_no_prices_or_bumps_voids_the_witnesses(id):
    inert = Broken(gamma=Fraction(10**9), prices=Fraction(0))
    assert check_paper(id, engine=inert, tries=20)[id].verdict == "unknown"


def test_a_wrong_c_n_is_noticed(monkeypatch):
    for module in (deterministic, lower_bound):
        monkeypatch.setattr(module, "c_n", lambda alpha, n: c_n(alpha, n) * Fraction(999, 1000))
    assert check_paper("theorem-3")["theorem-3"].verdict == "refuted"


@pytest.mark.parametrize(("answer", "verdict"), [(True, "refuted"), (None, "unknown")])
def test_example_2_follows_the_solver(monkeypatch, answer, verdict):
    monkeypatch.setattr(examples, "has_equilibrium", lambda market, **options: answer)
    assert check_paper("example-2")["example-2"].verdict == verdict


def test_a_wrong_best_gamma_is_noticed(monkeypatch):
    monkeypatch.setattr(lower_bound, "best_gamma", lambda alpha: 1.0)
    review = check_paper(["effective-efficiency", "theorem-3"], tries=10)
    assert list(review.claims["verdict"]) == ["refuted", "corrected"]


@pytest.mark.parametrize(
    ("rules", "changes"),
    [
        ({"ties": "oldest"}, {}),
        ({"alpha": "0.05", "gamma": "0.2"}, {}),
        ({"boundary": "reject"}, {"example-1": "corrected"}),
        ({"discount": "always"}, {"example-5": "corrected"}),
        # Beyond γ = 4 a bid of 5 cannot bump a bid of 1, and the printed threshold is right.
        ({"alpha": "0.8", "gamma": 9}, {"example-7": "holds"}),
    ],
)
def test_examples_under_other_rules(rules, changes):
    verdicts = check_paper(STATED, rules=rules, tries=1).claims["verdict"].to_dict()
    assert verdicts == {id: VERDICTS[id] for id in STATED} | changes


def test_rules_that_a_claim_does_not_cover():
    free = check_paper(["effective-efficiency", "example-4"], rules={"alpha": 0}, tries=20)
    assert list(free.claims["verdict"]) == ["holds", "not applicable"]
    huge = check_paper("example-4", rules={"alpha": "0.00001"})["example-4"]
    assert (huge.verdict, "too large" in huge.deciding.computed) == ("unknown", True)


@pytest.mark.parametrize(
    ("parts", "verdict"),
    [
        ([], "not applicable"),
        ([("conclusion", True), ("remark", False), ("detail", True)], "holds"),
        ([("conclusion", True), ("detail", False)], "corrected"),
        ([("detail", False), ("conclusion", True), ("conclusion", None)], "unknown"),
        ([("detail", False), ("conclusion", None), ("conclusion", False)], "refuted"),
    ],
)
def test_a_verdict_follows_from_the_parts(parts, verdict):
    parts = tuple(Part(role, "", true, "") for role, true in parts)
    assert CheckedClaim("id", "", parts).verdict == verdict
