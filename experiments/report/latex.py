"""A table for a paper. It needs only booktabs, and is plain ASCII, which pdflatex takes."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from experiments.report.layout import Column, Entry, blocks, columns, first_rows, widest, widths
from sim.errors import printable

if TYPE_CHECKING:
    from experiments.report.parts import Table

_WIDTH, _GAP = 80, 2
"""An article's line, and the space between two columns, in digits, as on a terminal."""
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_MATH = {sign: unicodedata.name(sign).split()[-1].replace("LAMDA", "LAMBDA") for sign in _GREEK}
_MATH = {sign: name.lower() if sign.islower() else name.title() for sign, name in _MATH.items()}
_MATH |= {"ε": "varepsilon", "≥": "geq", "≤": "leq", "≠": "neq", "≈": "approx", "±": "pm"}
_MATH |= {"·": "cdot", "×": "times", "√": "surd", "∞": "infty", "⌊": "lfloor", "⌋": "rfloor"}
_MATH |= {"→": "to", "\\": "backslash", "|": "vert"}
_COMMANDS = {"~": "textasciitilde", "^": "textasciicircum", "`": "textasciigrave", "…": "dots"}
_COMMANDS |= {"€": "texteuro", "£": "pounds", "¥": "textyen", "ß": "ss", "ı": "i"}
_COMMANDS |= {"æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_SIGNS = {
    **{sign: f"$\\{name}$" for sign, name in _MATH.items()},
    **{sign: f"\\{name}{{}}" for sign, name in _COMMANDS.items()},
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[*"},  # or the line before takes it for an argument
    "<": "$<$",
    ">": "$>$",
    "−": "$-$",
    "₋": "$_-$",
    "–": "--",
    "—": "---",
    "’": "'",
    '"': "''",
}
_ACCENTED = zip("àáâãāăżäåőčç", "`'^~=u.\"rHvc", strict=True)
_ACCENTS = {unicodedata.normalize("NFD", letter)[1]: command for letter, command in _ACCENTED}
_SHIFTS = {"<sub": "_", "<sup": "^"}
_MINUS = re.compile(r"(?<![^ (])-(?=[0-9])")
_JOINTS = re.compile(r"(?<=\)/)(?=\()|(?<=\])(?=\{\[\}U\+)")
"""Where a long fraction or a row of code points may break, or it runs into the next column."""
_PADDING = re.compile(r"(?<![^ ]) ")


def table_tex(table: Table, most_rows: int, exact: bool) -> bytes:
    """A ``table`` environment. One too wide for a page goes on in further ones."""
    table, lines = first_rows(table, most_rows), [r"% Needs \usepackage{booktabs}."]
    caption = escaped(printable(table.title))
    label = re.sub(r"[^A-Za-z0-9]+", "-", table.name)
    whole = columns(table, most_rows, exact)
    for column in whole:  # code points take room, so they are written before the layout
        column.cells[:] = (cell._replace(text=_spelled(cell.text)) for cell in column.cells)
    for number, block in enumerate(blocks(whole, _WIDTH, _GAP)):
        ending = " (continued)}" if number else rf"}}\label{{tab:{label}}}"
        lines += [r"\begin{table}[htbp]", rf"\caption{{{caption}{ending}"]
        lines += [r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}"]
        lines += [*_tabular(block), r"\end{table}"]
    return "\n".join([*lines, ""]).encode("ascii")


def escaped(text: str) -> str:
    """Text that TeX prints as it reads."""
    text = _MINUS.sub("−", _spelled(text))
    parts = re.split("(?<=-)(?=-)", text)  # two hyphens would join into a dash
    return "{}".join("".join(map(_character, part)) for part in parts)


def _spelled(text: str) -> str:
    """A character that TeX's fonts lack gives its code point."""
    signs = unicodedata.normalize("NFC", text)
    return "".join(sign if _character(sign) else f"[U+{ord(sign):04X}]" for sign in signs)


def _character(sign: str) -> str:
    if sign in _SIGNS or sign.isascii():
        return _SIGNS.get(sign, sign)
    base, *marks = list(unicodedata.normalize("NFKD", sign))
    if (shift := _SHIFTS.get(unicodedata.decomposition(sign)[:4])) and base.isascii() and not marks:
        return f"${shift}{base}$"
    if not base.isascii() or not set(marks) <= _ACCENTS.keys():
        return ""
    text = _character(base)
    for mark in marks:
        text = f"\\{_ACCENTS[mark]}{{{text}}}"
    return text


def _tabular(block: Sequence[Column]) -> Iterator[str]:
    """A header is broken into lines, and prose that is too long wraps."""
    kinds, headers, cells = "", [], []
    for column, width in zip(block, widths(block, _WIDTH, _GAP), strict=True):
        side = "r" if column.numeric else "l"
        wraps = not column.numeric and widest(column.cells) > width
        kinds += f"p{{{width / 2:g}em}}" if wraps else side
        lines = [escaped(line) for line in textwrap.wrap(column.header, width)]
        header = "\\\\".join(lines)
        headers.append(rf"\shortstack[{side}]{{{header}}}" if lines[1:] else header)
        cells.append([r"\raggedright " * wraps + _cell(cell) for cell in column.cells])
    end = r" \tabularnewline" if "p" in kinds else r" \\"
    yield rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}"
    yield from (r"\toprule", " & ".join(headers) + end, r"\midrule")
    yield from (" & ".join(row) + end for row in zip(*cells, strict=True))
    yield from (r"\bottomrule", r"\end{tabular}")


def _cell(cell: Entry) -> str:
    """Spaces that align figures are as wide as a digit, and decimal points stand in line."""
    text = _PADDING.sub(r"\\enspace{}", escaped(cell.text))
    text = _JOINTS.sub(r"\\allowbreak", text)
    pad = ("0" if "." in cell.text else ".") + "0" * (cell.pad - 1)
    return rf"{text}\phantom{{{pad}}}" if cell.pad and text else text
