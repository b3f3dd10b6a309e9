"""Find every row that cannot be used, and then refuse the log or leave those rows out.

Each check tests a whole column and names all the rows that fail it. They are set aside and the
rest is read again, so a log without bad rows is read once.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sim.errors import InputError, counted
from sim.logs.sheet import BadRows, Sheet
from sim.logs.text import held_warnings, warn

Read = TypeVar("Read")


def without_bad_rows(sheet: Sheet, read: Callable[[Sheet], Read], skip: bool) -> tuple[Read, str]:
    """What ``read`` makes of the usable rows, and a note on the others if there are any."""
    rest, errors = sheet, list[BadRows]()
    while True:
        try:
            with held_warnings():
                if "flaw" in rest.columns and (flawed := rest["flaw"].filled).any():
                    raise rest.places.bad(flawed, rest["flaw"].__getitem__)
                found = read(rest)
            break
        except BadRows as error:
            errors.append(error)
            rest = rest.where(~np.isin(rest.places.numbers, error.numbers))
            if not len(rest):
                rows = f" None of the {len(sheet):,} rows can be used." * (len(sheet) > 1)
                # The commonest cause is the one to mend, as where a column is wrongly mapped.
                raise InputError(f"{max(errors, key=lambda e: len(e.numbers))}{rows}") from None
        except InputError:
            if skip or not errors:
                raise
            raise _refusal(sheet, rest, errors, "At least ") from None
    if not errors:
        return found, ""
    if not skip:
        raise _refusal(sheet, rest, errors, "")
    gone = sheet.places.without(rest.places)
    earliest = min(errors, key=lambda error: error.numbers[0])
    warn(
        f"{gone.file}: --skip-bad-rows left out {len(gone.numbers):,} of "
        f"{counted(len(sheet), 'row')} ({gone}). The first is "
        f"{str(earliest).removeprefix(f'{gone.file}, ')}"
    )
    return found, f"{len(gone.numbers):,} skipped as unusable ({gone})"


def _refusal(sheet: Sheet, rest: Sheet, errors: list[BadRows], hedge: str) -> InputError:
    gone = sheet.places.without(rest.places)
    return InputError(
        f"{min(errors, key=lambda error: error.numbers[0])} {hedge}{len(gone.numbers):,} of "
        f"{len(sheet):,} rows cannot be used ({gone}); --skip-bad-rows leaves such rows out."
    )
