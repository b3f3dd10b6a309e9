"""The seller's question: fit the policies to a forecast, judge them, and attack them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.markets import Source, describe, with_mechanism, with_rules
from experiments.runner import Runner, task_seed
from experiments.seller.forecast import Forecast, described_move, doubts, is_table, moved_on, timed
from experiments.seller.result import Worth
from experiments.seller.tuning import Season, Tuner, affordable, blind_rules, season
from experiments.speculation import speculate
from experiments.statistics import estimate
from sim import InputError, Market, MarketGenerator, Mechanism, Rules, settle
from sim.errors import check_whole
from sim.market.amounts import ZERO, AmountLike, amount
from sim.market.check import check_market
from sim.market.stays import day_of
from sim.mechanism.accelerators import has_capacities, is_policy, most_taken, require_fixed_seats
from sim.mechanism.catalogue import mechanism_of, pays_without_limit
from sim.mechanism.variants.policies import BumpBlind, FirstCome

_FURTHER_ALPHAS = Fraction(1, 2), Fraction(1)
_MOST_REPS, _FEWEST_REPS, _ATTACKS = 1_000, 20, 4
_FEWEST_STEPS, _MOST_STEPS, _STEPS_A_BID = 3_000, 15_000, 6
_MOST_WEEKS = 5_000
_NORMAL = 1.96


def seller(
    market: Source,
    forecast: Market | None = None,
    *,
    forecast_weeks: int | None = None,
    alphas: Iterable[AmountLike] | AmountLike | None = None,
    max_bumped: AmountLike = 1,
    reps: int | None = None,
    steps: int | None = None,
    mechanism: str | Mechanism | type[Mechanism] | None = None,
    plugins: Iterable[str | Path] = (),
    seed: int = 0,
    runner: Runner | None = None,
) -> Worth:
    """What the right to cancel adds for a seller whose guests pay what they book.

    Args:
        market: A log, which is judged as it happened; or a generator or a table of demand (a log
            with a column ``chance``), from which markets are drawn.
        forecast: An earlier period's log, or a table of demand. A generator or a table is its own
            forecast. A log without one gets only the policies that need none.
        forecast_weeks: How many weeks to move the forecast on. By default whole years, if that
            reaches the log; or else as many as lie between their first nights.
        alphas: The shares of its rate that a bumped guest is paid. The first is the headline. By
            default the market's own, 1/2 and 1.
        max_bumped: The share of accepted guests that may be bumped, at any time.
        reps: How many markets to draw; for a log, how many resamples give the intervals. By
            default up to 1,000, by the market's size. Few also make the tuning rougher.
        steps: The effort of each attack, as for ``speculate``. With 0 nothing is attacked.
            By default 3,000 to 15,000, by the market's size.
        mechanism: A further rule to compare. It decides who is served, at their booked rates.
        plugins: Python files that define mechanisms.
        seed: Random seed.
        runner: Where the draws and attacks run; by default in this process.

    Returns:
        Each policy's earnings beside hindsight, the gain from cancelling, and the attacks.

    Examples:
        >>> from experiments.seller import seller
        >>> from sim import MarketGenerator, Rules
        >>> stays = MarketGenerator(bidders=12, slots=3, rules=Rules(bundles=True))
        >>> worth = seller(stays, alphas=0.25, reps=20, steps=0)
        >>> worth.policies["policy"].tolist()
        ['first-come', 'bid-prices', 'bump-blind', 'bump-informed']
    """
    check_whole("seed", seed, least=0)
    if forecast_weeks is not None:
        check_whole("forecast_weeks", forecast_weeks, least=-_MOST_WEEKS, most=_MOST_WEEKS)
    cap, runner = BumpBlind(max_bumped).max_bumped, runner or Runner()  # type: ignore[arg-type]
    source = _prepared(market, forecast)
    drawn = isinstance(source, MarketGenerator) or is_table(source)
    judged = Forecast.of(source, seed)
    markets = _Markets(judged, seed, drawn)
    given_reps = reps  # the default follows the judged log, which must have no say in the tuning
    if reps is None:
        reps = min(max(affordable(markets[0], 400_000), _FEWEST_REPS), _MOST_REPS)
    if steps is None:
        steps = min(max(_STEPS_A_BID * len(markets[0]), _FEWEST_STEPS), _MOST_STEPS)
    check_whole("reps", reps)
    check_whole("steps", steps, least=0)

    known, told = (judged, "its own") if drawn else (None, None)
    cautions: tuple[str, ...] = ()
    if forecast is not None:
        log = source if isinstance(source, Market) else judged.requests
        moved, weeks = moved_on(forecast, log, forecast_weeks)
        cautions = tuple(doubts(moved, log))
        known, told = Forecast.of(moved, seed), describe(forecast) + described_move(weeks)
    tuner, entries = known and Tuner(known, cap, seed, given_reps), []
    for alpha in _alphas(alphas, source.rules):
        rules = replace(source.rules, alpha=alpha)
        entries += tuner.policies(rules) if tuner else [rules, blind_rules(rules, cap)]
        if mechanism is not None:
            own = with_rules(source, alpha=alpha, mechanism=mechanism)
            entries.append(with_mechanism(own, plugins).rules)

    work = _Judging(markets, entries)
    played = list(runner.map(work, reps + (not drawn), label="markets", identity=vars(work)))
    counted = played if drawn else played[:1]
    seasons = [[Season(*found) for found in row] for _, _, row in played]
    hindsight = sum((best for best, _, _ in counted), ZERO) / len(counted)
    policies = pd.DataFrame(_policy_rows(entries, seasons, drawn, hindsight))
    attacks, logs = _attacked(markets, entries, seasons, [*policies["gain"]], steps, runner)
    first = {
        _name(r): replace(markets[0], rules=r) for r in entries[:4] if r.alpha == entries[0].alpha
    }
    return Worth(
        market=describe(market),
        forecast=told,
        doubts=cautions,
        rules=source.rules,
        drawn=drawn,
        reps=reps,
        steps=steps,
        seed=seed,
        max_bumped=cap,
        hindsight=hindsight,
        fills=any(fills for _, fills, _ in counted),
        policies=policies,
        attacks=attacks,
        replays={
            name: log for name, log in (first | logs).items() if len(log) and is_policy(log.rules)
        },
    )


def _prepared(market: Source, forecast: Market | None) -> Source:
    """Under ``first-come``, with guests' cancellations honoured."""
    if isinstance(forecast, MarketGenerator):
        raise InputError("a generator is its own forecast. Give it as the market.")
    logs = [part for part in (market, forecast) if part is not None]
    for log in logs:
        if not isinstance(log, MarketGenerator):
            check_market(log)
            if cause := dict(log.unread).get("withdraw"):
                raise InputError(cause)
            if not log.bids.positive.any():
                raise InputError(f"nobody bids in {describe(log)}. Give the guests their rates.")
        require_fixed_seats(log, "seller")
        if not has_capacities(log):
            raise InputError("a seller's prices are for slots, and this market has a matroid.")
    leaving = any(getattr(log, "withdrawals", None) for log in logs)
    # A bid for one slot is a bundle too, which is settled sooner. But a dated one would be a stay.
    single = all(
        isinstance(log, Market) and log.choices.sizes.max() == 1 and not any(map(day_of, log.slots))
        for log in logs
    )
    rules = Rules(
        **{name: getattr(market.rules, name) for name in ("alpha", "gamma", "boundary", "ties")},
        mechanism=FirstCome(),
        withdrawals="honour" if leaving else market.rules.withdrawals,
        bundles=market.rules.bundles or single,
    )
    return replace(market, rules=rules)


def _alphas(given: Iterable[AmountLike] | AmountLike | None, rules: Rules) -> list[Fraction]:
    if given is None:
        given = rules.alpha, *_FURTHER_ALPHAS
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not (found := list(dict.fromkeys(amount(alpha, "alpha") for alpha in listed))):
        raise InputError("no alpha was given. Give at least one, such as 0.25,1.")
    return found


def _name(rules: Rules) -> str:
    return str(mechanism_of(rules).name if is_policy(rules) else rules.mechanism)


@dataclass(frozen=True)
class _Markets:
    """Draws; or a log as it happened, and then its resamples."""

    demand: Forecast
    seed: int
    drawn: bool

    def __getitem__(self, number: int) -> Market:
        if self.drawn or number:
            return self.demand.draw(task_seed(self.seed, "judged", number))
        return timed(self.demand.requests)


@dataclass(frozen=True)
class _Judging:
    markets: _Markets
    entries: Sequence[Rules]

    def __call__(self, number: int) -> tuple[Fraction, bool, list[tuple[Any, ...]]]:
        """Hindsight, whether ``first-come`` turns anyone away, and each entry's season."""
        market, best = self.markets[number], ZERO
        # No policy's decisions depend on α, so many entries are alike.
        alike = [
            replace(rules, alpha=ZERO) if is_policy(rules) else rules for rules in self.entries
        ]
        played = {rules: tuple(season(market, rules)) for rules in dict.fromkeys(alike)}
        seasons: list[tuple[Any, ...]] = [played[rules] for rules in alike]
        if self.markets.drawn or not number:
            staying = [row for row, time in enumerate(market.withdrawals or ()) if time is None]
            best = settle(market.take(staying) if market.withdrawals else market).totals.opt_bids
        return best, bool(Season(*seasons[0]).accepted < market.bids.positive.sum()), seasons


def _baseline(entries: Sequence[Rules], alpha: Fraction) -> int:
    """The entry of the best seller who never cancels."""
    names = [_name(rules) if rules.alpha == alpha else "" for rules in entries]
    return names.index("bid-prices" if "bid-prices" in names else "first-come")


def _interval(samples: Sequence[Fraction], drawn: bool) -> tuple[Fraction, float, float]:
    """A mean over draws; or what happened, give or take the spread of its resamples."""
    floats = np.array(samples, np.float64)
    if drawn:
        return sum(samples, ZERO) / len(samples), *estimate(floats)[1:]
    spread = _NORMAL * floats[1:].std(ddof=1) if len(floats) > 2 else math.nan
    return samples[0], floats[0] - spread, floats[0] + spread


def _policy_rows(
    entries: Sequence[Rules], seasons: Sequence[Sequence[Season]], drawn: bool, hindsight: Fraction
) -> Iterator[dict[str, object]]:
    for column, rules in enumerate(entries):
        base, own = _baseline(entries, rules.alpha), [row[column] for row in seasons]
        earned = [found.earnings(rules.alpha) for found in own]
        gains = [
            e - row[base].earnings(rules.alpha) for e, row in zip(earned, seasons, strict=True)
        ]
        earnings, low, high = _interval(earned, drawn)
        counted, policy = own if drawn else own[:1], mechanism_of(rules)
        accepted, bumped = (sum(found[part] for found in counted) for part in (2, 3))
        yield {
            "policy": _name(rules),
            "alpha": rules.alpha,
            "earnings": earnings,
            "low": max(low, 0.0) if min(earned) >= 0 else low,
            "high": high,
            "of_hindsight": float(earnings / hindsight) if hindsight else math.nan,
            "bumped_share": bumped / max(accepted, 1),
            **dict(zip(("gain", "gain_low", "gain_high"), _interval(gains, drawn), strict=True)),
            "gamma": None if most_taken(rules) == 0 else rules.gamma,
            "scale": policy.scale if is_policy(rules) and "scale" in policy.defaults() else None,
        }


@dataclass(frozen=True)
class _Attacking:
    markets: _Markets
    tasks: Sequence[tuple[Rules, int]]
    steps: int

    def __call__(self, task: int) -> tuple[Fraction, Fraction, Market]:
        """What speculators take, what the seller then earns, and the log."""
        rules, number = self.tasks[task]
        market = replace(self.markets[number], rules=rules)
        # Guests who pay their rate have no other value, and none of them is a speculator.
        market = replace(market, values=market.bids, owners=None, wants=None)
        if not len(market):
            return ZERO, ZERO, market
        found = speculate(market, steps=self.steps, seed=self.markets.seed)
        return found.profit, season(found.log, rules).earnings(rules.alpha), found.log


def _attacked(
    markets: _Markets,
    entries: Sequence[Rules],
    seasons: Sequence[Sequence[Season]],
    gains: Sequence[Fraction],
    steps: int,
    runner: Runner,
) -> tuple[pd.DataFrame, dict[str, Market]]:
    """A row for each policy and α, as means over the first few markets; and the first attacks."""
    each = _ATTACKS // len({rules.alpha for rules in entries})
    numbers = range(min(max(each, 1), len(seasons)) if markets.drawn else 1)
    listed = [(at, rules) for at, rules in enumerate(entries) if steps and is_policy(rules)]
    open_to = [r for _, r in listed if most_taken(r) is None and not pays_without_limit(r)]
    work = _Attacking(markets, [(rules, n) for rules in open_to for n in numbers], steps)
    found = list(runner.map(work, len(work.tasks), label="attacks", identity=vars(work)))
    results, rows = dict(zip(work.tasks, found, strict=True)), []
    logs: dict[str, Market] = {}
    for at, rules in listed:
        take = harm = ZERO
        for number in numbers:
            usual = seasons[number][at].earnings(rules.alpha)
            taken, earned, log = results.get((rules, number), (ZERO, usual, markets[number]))
            take, harm = take + taken / len(numbers), harm + (usual - earned) / len(numbers)
            if taken and rules.alpha == entries[0].alpha:
                logs.setdefault(f"{_name(rules)}-attacked", log)
        ends = (math.inf, -math.inf) if pays_without_limit(rules) else (take, gains[at] - harm)
        rows.append((_name(rules), rules.alpha, *ends, len(numbers)))
    return pd.DataFrame(rows, columns=["policy", "alpha", "take", "gain_left", "markets"]), logs
