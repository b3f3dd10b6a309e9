"""What every check works with: the rules, the mechanism under test, and a budget for hunts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from experiments.hunt import Claim, Hunt, explain, find_claim, hunt, judge, prove
from experiments.paper.deterministic import Decide
from experiments.paper.verdict import Part, Role
from experiments.report.values import shown
from sim import Bid, Engine, Market, Outcome, Rules, example, ladder, settle

PROVED_SLOTS = 2
_MOST_RUNGS = 60


@dataclass(frozen=True)
class Bench:
    """The setting of one run of the checks.

    Attributes:
        fixed: The rules that were given. A hunt searches the others, and an example takes its own.
        seed: Fixes the hunts.
        tries: The markets in one hunt; fewer for a claim that is slow to judge.
        engine: The mechanism; None for the product's own.
        online_rules: Users' rules for Theorem 3's adversary to play against, by name.
    """

    fixed: Mapping[str, Any]
    seed: int
    tries: int
    engine: Engine | None
    online_rules: Mapping[str, Decide]

    @property
    def rules(self) -> Rules:
        return Rules(**self.fixed)

    @property
    def boundary_margin(self) -> Fraction:
        """The share by which a bid must clear the bump boundary to be accepted."""
        return Fraction(self.rules.boundary == "reject", 10**5)

    def settle(self, market: Market) -> Outcome:
        return settle(market, self.engine)

    def example(self, name: str, **parameters: object) -> Market:
        return example(name, self.fixed, **parameters)

    def market(self, *bids: Bid, **own_rules: Any) -> Market:
        """A stated market. The rules that were given override its own."""
        return Market.of(bids, Rules(**{**own_rules, **self.fixed}))

    def rungs(self, bumper: Fraction, margin: Fraction = Fraction(0)) -> list[Fraction]:
        """A long ladder for this bid to bump, with steps wider than 1 + γ by this share."""
        step = (1 + self.rules.gamma) * (1 + margin)
        return ladder(bumper / step, step - 1, bumper / min(step**_MOST_RUNGS, 10**5 * step))

    def judged(self, name: str, market: Market, role: Role = "conclusion") -> Part:
        """A hunt's claim on one stated market."""
        claim = find_claim(name)
        judgement = judge(claim, market, self.engine)
        where = f"{_bids(market)}, at α = {market.rules.alpha} and γ = {market.rules.gamma}."
        if judgement is None or judgement.violation is None:
            return Part("remark", claim.statement(), None, f"It does not fail on {where}")
        computed = f"Take {where} {explain(judgement.violation)}"
        return Part(role, claim.statement(), False, computed, market, judgement.violation)

    def hunted(self, name: str, role: Role = "conclusion", *, effort: int = 1) -> Part:
        """A hunt's claim on random markets. It is true if it applied and never failed."""
        claim = find_claim(name)
        tries = max(1, effort * self.tries * claim.patience // Claim.patience)
        found = hunt(claim, rules=self.fixed, seed=self.seed, tries=tries, engine=self.engine)
        if found.log is not None:
            return _refutation(found, found.log, role)
        computed = (
            f"No counterexample in {found.tried:,} tries, "
            f"of which {found.met:,} met the assumptions."
        )
        if slacks := [comparison.slack or 0 for comparison, _ in found.closest]:
            computed += f" The least slack was {shown(float(100 * min(slacks)))}%."
        return Part(role, found.statement, True if found.met else None, computed)

    def proved(self, name: str, most_bids: int = 3) -> Part:
        """A hunt, and then a proof on small markets. Another engine cannot be traced."""
        part = self.hunted(name)
        if not part.true or self.engine is not None:
            return part
        proof = prove(name, rules=self.fixed, most_bids=most_bids, most_slots=PROVED_SLOTS)
        if proof.log is not None:
            return _refutation(proof, proof.log, part.role)
        proved_bids = most_bids if proof.verdict == "proved" else 0
        return replace(part, proved_bids=proved_bids, proof=proof.finding())

    def stated_or_hunted(self, name: str, *markets: Market) -> list[Part]:
        """The stated markets that refute a claim; or, if none does under these rules, a hunt."""
        parts = [self.judged(name, market) for market in markets]
        return [part for part in parts if part.true is False] or [self.hunted(name, effort=5)]


def speculators(rungs: Sequence[Fraction], slots: Sequence[str], name: str = "s") -> list[Bid]:
    """One owner's bids, with no value, on one choice set."""
    return [Bid(f"{name}{at + 1}", rung, slots, 0, name) for at, rung in enumerate(rungs)]


def _refutation(found: Hunt, log: Market, role: Role) -> Part:
    where = f"A hunt found {_bids(log)}, at α = {log.rules.alpha} and γ = {log.rules.gamma}."
    computed = " ".join(filter(None, [where, found.explanation, found.caveat]))
    return Part(role, found.statement, False, computed, log, found.violation)


def _bids(market: Market) -> str:
    def words(bid: Bid) -> str:
        value = "" if bid.value == bid.bid else f" (value {shown(bid.value)})"
        return f"{shown(bid.bid)}{value}" + f" on {'|'.join(bid.slots)}" * (len(market.slots) > 1)

    return f"bids of {', '.join(map(words, market))}" + " on one slot" * (len(market.slots) == 1)
