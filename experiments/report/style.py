"""One colour-blind-safe look for every figure (the palette is Okabe and Ito's)."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from experiments.report.parts import Figure

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#999999", "#222222"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY, YELLOW)
SEQUENTIAL, DIVERGING = "cividis", "RdBu"

Arguments = ParamSpec("Arguments")


def _style() -> Any:
    import matplotlib

    settings: Any = {
        "axes.prop_cycle": matplotlib.rcsetup.cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.titlesize": 10,
        "figure.constrained_layout.use": True,
        "font.size": 9,
        "grid.color": "#e5e5e5",
        "image.cmap": SEQUENTIAL,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        # Labels hold Greek letters and users' names, which TeX and PDF's core fonts cannot take.
        "pdf.use14corefonts": False,
        "text.parse_math": True,
        "text.usetex": False,
    }
    return matplotlib.rc_context(settings)


def styled(plot: Callable[Arguments, Axes]) -> Callable[Arguments, Axes]:
    """Draw in the house style, without changing the caller's matplotlib settings."""

    @wraps(plot)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Axes:
        from experiments.report.fonts import add_fallback_fonts

        with _style():
            ax = plot(*args, **kwargs)
            add_fallback_fonts(ax)
            return ax

    return wrapper


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """The axes given, or new ones."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size)[1]


def label(text: object, most: int = 40) -> str:
    """A user's text for a plot: on one line, cut to length, with ``$`` left as a dollar sign."""
    line = "".join(sign if sign.isprintable() else " " for sign in str(text))
    line = line if len(line) <= most else line[: most - 1] + "…"
    # A legend drops a label that starts with an underscore.
    return ("\u200b" if line.startswith("_") else "") + line.replace("$", r"\$")


def render(figure: Figure, *formats: str) -> list[bytes]:
    """The figure's files, such as ``png`` and ``pdf``. No window opens."""
    from matplotlib.figure import Figure as Canvas

    from experiments.report.fonts import add_fallback_fonts

    files = []
    with _style(), warnings.catch_warnings():
        # matplotlib would warn of each character; add_fallback_fonts has warned of each script.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        canvas = Canvas(figsize=figure.size)
        figure.draw(canvas.add_subplot())
        add_fallback_fonts(canvas)
        for kind in formats:
            buffer = io.BytesIO()
            undated = {"CreationDate": None} if kind == "pdf" else None
            canvas.savefig(buffer, format=kind, dpi=200, metadata=undated)
            files.append(buffer.getvalue())
    return files
