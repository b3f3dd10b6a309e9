"""The seller's question: fit the policies to a forecast, judge them, and attack them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pandas as pd

from experiments.markets import Source, describe, with_mechanism, with_rules
from experiments.runner import Runner
from experiments.seller.attacking import attacked
from experiments.seller.forecast import Forecast, described_move, doubts, is_table, moved_on
from experiments.seller.judging import Judging, Markets, policy_name, policy_rows
from experiments.seller.result import Worth
from experiments.seller.tuning import Season, Tuner, affordable, blind_rules
from sim import InputError, Market, MarketGenerator, Mechanism, Rules
from sim.errors import check_whole
from sim.market.amounts import ZERO, AmountLike, amount
from sim.market.check import check_market
from sim.market.stays import day_of
from sim.mechanism.accelerators import has_capacities, is_policy, require_fixed_seats
from sim.mechanism.variants.policies import BumpBlind, FirstCome

_FURTHER_ALPHAS = Fraction(1, 2), Fraction(1)
_MOST_REPS, _FEWEST_REPS = 1_000, 20
_FEWEST_STEPS, _MOST_STEPS, _STEPS_A_BID = 3_000, 15_000, 6
_MOST_WEEKS = 5_000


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
    markets = Markets(judged, seed, drawn)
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

    work = Judging(markets, entries)
    played = list(runner.map(work, reps + (not drawn), label="markets", identity=vars(work)))
    counted = played if drawn else played[:1]
    seasons = [[Season(*found) for found in row] for _, _, row in played]
    hindsight = sum((best for best, _, _ in counted), ZERO) / len(counted)
    policies = pd.DataFrame(policy_rows(entries, seasons, drawn, hindsight))
    attacks, logs = attacked(markets, entries, seasons, [*policies["gain"]], steps, runner)
    first = {
        policy_name(r): replace(markets[0], rules=r)
        for r in entries[:4]
        if r.alpha == entries[0].alpha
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
