"""Users' text in a CSV cell that a spreadsheet may open."""

import re

FORMULA = r"^('*[=+\-@\t\r])"
"""What a spreadsheet would run, behind any number of guarding apostrophes."""

_FORMULA = re.compile(FORMULA)


def spreadsheet_safe(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula.

    Text that already looks guarded gets one more, so that dropping the first always restores it.
    """
    return f"'{text}" if _FORMULA.match(text) else text
