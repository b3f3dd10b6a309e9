"""Claims about every market. One counterexample refutes them; a proof covers the small ones."""

from __future__ import annotations

from collections.abc import Iterator

from experiments.paper.bench import Bench
from experiments.paper.verdict import Part
from sim import Bid


def theorem_1(bench: Bench) -> Iterator[Part]:
    """Truthful utility is never negative, underbidding is dominated, and truthful survivors
    best-respond."""
    yield bench.proved("theorem-1", most_bids=2)


def lemma_1_response(bench: Bench) -> Iterator[Part]:
    """A bidder whose value is below its survival threshold does best to bid just below that."""
    stated = bench.market(Bid("b1", 9, "A"), Bid("b2", 20, "A"))
    yield from bench.stated_or_hunted("lemma-1-response", stated)


def theorem_2(bench: Bench) -> Iterator[Part]:
    """With no underbids and total utility ≥ 0, efficiency is a constant share of OPT on values."""
    yield bench.proved("theorem-2", most_bids=2)


def lemma_3(bench: Bench) -> Iterator[Part]:
    """The survivors are optimal under the reduced weights."""
    yield bench.proved("lemma-3")


def lemma_4(bench: Bench) -> Iterator[Part]:
    """Bumped bids ≤ survival thresholds/γ ≤ winning bids/γ, and OPT ≤ (1+γ) · winning bids."""
    yield bench.proved("lemma-4")


def lemma_5(bench: Bench) -> Iterator[Part]:
    """A VCG price is a losing bid or 0, and VCG's revenue rises with the bids."""
    yield bench.proved("lemma-5")


def theorem_4(bench: Bench) -> Iterator[Part]:
    """Revenue is at least (1−α−α/γ)/(1+γ) of VCG's."""
    yield bench.proved("theorem-4")


def proposition_1(bench: Bench) -> Iterator[Part]:
    """If survivors best-respond and speculators make no loss, efficiency is at least
    (1−α−α/γ)/((1−α)(1+γ)) of OPT on values."""
    overbidder = bench.market(Bid("b1", 50, "A", value=9), Bid("b2", 50, "A"), gamma=4)
    # At the default rules an overbidder is not enough: a ladder must also pay for a sacrifice.
    with_sacrifice = bench.market(
        Bid("s1", 24, "A", value=0),
        Bid("s2", 49, "A", value=0),
        Bid("b1", 101, "A", value=81),
        Bid("b2", 200, "A"),
        Bid("s3", 25, "B", value=0),
        Bid("b3", 48, "B"),
    )
    yield from bench.stated_or_hunted("proposition-1", overbidder, with_sacrifice)
    yield bench.hunted("proposition-1-truthful", "remark")
    yield bench.hunted("proposition-1-repaired", "remark")


def proposition_2(bench: Bench) -> Iterator[Part]:
    """Speculators earn at most αOPT/γ."""
    yield bench.proved("proposition-2")
    yield bench.hunted("proposition-2-values", "remark")


def conjecture(bench: Bench) -> Iterator[Part]:
    """A bidder who prefers surviving does best on its true choice set."""
    yield bench.hunted("conjecture", effort=5)
