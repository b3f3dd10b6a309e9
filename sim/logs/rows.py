"""A sheet's rows as bids: read, checked, merged, and put in arrival order."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.limits import MAX_BUNDLE
from sim.logs.numbers import read_amounts
from sim.logs.options import Options
from sim.logs.sets import grouped
from sim.logs.sheet import Integers, Mask, Places, Sheet, first, quoted
from sim.market.amounts import Amounts, Times
from sim.market.choices import ChoiceSets

_APART = " For a stay in each row, give --columns bidder= and no --merge."


@dataclass(frozen=True, eq=False)
class Rows:
    """Bids in columns. ``bidders`` and ``owners`` are positions in ``names``.

    ``names`` is None where the log has no names, and ``bidders`` then counts its rows from 0.
    """

    places: Places
    names: list[str] | None
    bidders: Integers
    owners: Integers
    values: Amounts
    bids: Amounts
    choices: ChoiceSets
    wants: ChoiceSets | None
    times: Times | None
    options: Options

    def take(self, rows: Integers) -> Rows:
        return Rows(
            self.places.take(rows),
            self.names,
            self.bidders[rows],
            self.owners[rows],
            self.values.take(rows),
            self.bids.take(rows),
            self.choices.take(rows),
            None if self.wants is None else self.wants.take(rows),
            None if self.times is None else self.times.take(rows),
            self.options.take(rows),
        )

    def in_arrival_order(self) -> Rows:
        keys = None if self.times is None else self.times.numerators
        if keys is None or (keys[1:] >= keys[:-1]).all():
            return self
        return self.take(np.argsort(keys, kind="stable"))

    def merged(self, sheet: Sheet) -> Rows:
        """A row a bidder, in its first row's place: highest amounts, all slots, earliest time."""
        leaders, groups = np.unique(_first_rows(self.bidders), return_inverse=True)
        owners = self.owners[leaders]
        stated = self.owners != self.bidders
        owners[groups[stated][::-1]] = self.owners[stated][::-1]
        if (differs := stated & (self.owners != owners[groups])).any():
            row = first(differs)
            raise self.places.error(
                row,
                f"bidder {self._name(self.bidders[row])} has another owner here than "
                f"{self._name(owners[groups[row]])}. Give it one.",
            )

        def extreme(choose: np.ufunc, numbers: Integers) -> Integers:
            best: Integers = numbers[leaders]
            choose.at(best, groups, numbers)
            return best

        def joined(amounts: Amounts) -> Amounts:
            if sheet.bundles:  # each row prices its own slots, so they add up
                np.add.at(sums := np.zeros(len(leaders), object), groups, amounts.numerators)
                return Amounts.over_common(sums.tolist(), amounts.denominator)
            return Amounts(extreme(np.maximum, amounts.numerators), amounts.denominator)

        def earliest(times: Times) -> Times:
            return Times(extreme(np.minimum, times.numerators), times.denominator)

        def union(sets: ChoiceSets) -> ChoiceSets:
            return grouped(np.repeat(groups, sets.sizes), sets.slots, len(leaders))

        choices, leaving = union(self.choices), self.options.columns.get("withdraw", 0 * groups)
        faults = {
            "two amounts for one slot": choices.sizes < np.bincount(groups, self.choices.sizes),
            f"over {MAX_BUNDLE} slots": choices.sizes > MAX_BUNDLE,
            "rows that do not withdraw together": np.bincount(
                groups, leaving != leaving[leaders][groups]
            ),
        }
        for what, wrong in faults.items() if sheet.bundles else ():
            if wrong.any():
                row = leaders[first(wrong.astype(bool))]
                cause = f"--merge gives bidder {self._name(self.bidders[row])} {what}."
                raise self.places.error(row, cause + _APART)
        return replace(
            self.take(leaders),
            owners=owners,
            values=joined(self.values),
            bids=joined(self.bids),
            choices=choices,
            wants=None if self.wants is None else union(self.wants),
            times=None if self.times is None else earliest(self.times),
            options=self.options.merged(groups),
        )

    def check(self, bundles: bool) -> None:
        """Refuse a repeated bidder, and an owner with two values."""
        if repeat := _first_repeat(self.bidders):
            earlier, row = repeat
            raise self.places.error(
                row,
                f"bidder {self._name(self.bidders[row])} is repeated from "
                f"{self.places.name(earlier)}. Give each bid its own name, or join a bidder's "
                f"rows with --merge.{_APART * bundles}",
            )
        valued = np.flatnonzero(self.values.positive)
        firsts = valued[_first_rows(self.owners[valued])]
        # The same value again is an advertiser that comes back after it has lost.
        if (differs := self.values.numerators[valued] != self.values.numerators[firsts]).any():
            earlier, row = firsts[first(differs)], valued[first(differs)]
            raise self.places.error(
                row,
                f"owner {self._name(self.owners[row])} has one value here and another in "
                f"{self.places.name(earlier)}, but wants one {'bundle' if bundles else 'slot'}. "
                "Give its other bids a value of 0, or leave the column out with --columns owner=",
            )

    def _name(self, code: int) -> str:
        return quoted(str(code + 1) if self.names is None else self.names[code])


def read_identities(sheet: Sheet) -> tuple[list[str] | None, Integers, Integers]:
    """The names, and each row's bidder and owner among them."""
    bidders, owners, count = sheet["bidder"], sheet["owner"], len(sheet)
    named, owned = bidders.filled, owners.filled
    if not named.any() and not owned.any():
        return None, sheet.ordinals, sheet.ordinals.copy()
    if named.all() and not owned.any():
        codes, names = sheet.names(bidders.cells)
        return names, codes, codes
    cells = bidders.cells
    if not named.all():
        cells = pc.if_else(named, cells, pa.array(sheet.ordinals + 1).cast(pa.string()))
    codes, names = sheet.names(pa.concat_arrays([cells, owners.where(owned).cells]))
    bidder_codes, owner_codes = codes[:count], codes[:count].copy()
    owner_codes[owned] = codes[count:]
    if (taken := ~named & np.isin(bidder_codes, bidder_codes[named], kind="table")).any():
        raise sheet.places.bad(
            taken,
            lambda row: (
                f"bidder is empty, and another row is called {sheet.ordinals[row] + 1}, its "
                "number. Name it."
            ),
        )
    return names, bidder_codes, owner_codes


def read_values_and_bids(
    sheet: Sheet, mark: str | None, ranges: str | None
) -> tuple[Amounts, Amounts]:
    """Each stands in for the other where that is empty."""
    values, bids = sheet["rate" if "rate" in sheet.columns else "value"], sheet["bid"]
    valued, offered = values.filled, bids.filled
    if not (valued | offered).all():
        what = " or ".join(name for name in (values.name, "bid") if name in sheet.columns)
        raise sheet.places.bad(
            ~(valued | offered),
            f"the amount is missing. Give a {what} such as 12.5, or remove the row.",
        )
    if not offered.any() or not valued.any() or values.cells.equals(bids.cells):
        only = read_amounts(values if valued.any() else bids, mark, ranges)
        return only, only
    both = read_amounts(values, mark, ranges).joined(read_amounts(bids, mark, ranges))

    def pick(from_bids: Mask) -> Amounts:
        return both.take(np.arange(len(sheet)) + len(sheet) * from_bids)

    return pick(~valued), pick(offered)


def _first_rows(codes: Integers) -> Integers:
    """For each row, the first that has its code."""
    firsts = np.full(int(codes.max(initial=0)) + 1, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts[codes]


def _first_repeat(codes: Integers) -> tuple[int, int] | None:
    """The earlier row, and the first row that repeats an earlier one's code."""
    firsts = _first_rows(codes)
    repeats = firsts != np.arange(len(codes))
    return (firsts[first(repeats)], first(repeats)) if repeats.any() else None
