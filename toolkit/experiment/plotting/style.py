"""The style of all matplotlib figures, and the colours and markers of solvers, which the page uses
too.
"""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

from lipbench.loader.errors import LipbenchError, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The Okabe-Ito colours. Dashes and markers tell the lines apart in greyscale.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#222222", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ((), (4, 1.5), (1, 1), (5, 1.2, 1, 1.2), (8, 2))
_MARKERS = "os^vDPX<>ph*d"


class Style(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str


def style(index: int) -> Style:
    colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
    return Style(colour, dashes, _MARKERS[index % len(_MARKERS)])


def shortened(name: str, length: int) -> str:
    """The name, cut to this length.

    The middle is removed, since names often differ only at the end.
    """
    name = printable(name)
    return name if len(name) <= length else f"{name[: length // 2 - 1]}…{name[-length // 2 :]}"


def new_figure(width: float, height: float) -> Figure:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise LipbenchError(
            "figures need matplotlib; in lipbench's checkout, run: pip install '.[plot]'"
        ) from None
    return Figure(figsize=(width, height), layout="constrained")


def add_legend(owner: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    """Add a legend that shows its labels literally, even those with a leading '_' or a '$'."""
    legend = owner.legend(handles, ["-"] * len(labels), frameon=False, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, usetex=False)


def rendered(figure: Figure, format: str, dpi: int = 130) -> bytes:
    """The figure as the bytes of a file.

    The same figure always gives the same bytes. A PDF has no Type 3 fonts, which journals refuse.
    """
    from matplotlib import rc_context

    out = io.BytesIO()
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(format)
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "lipbench"}
    with warnings.catch_warnings(), rc_context(settings):
        # Characters that the font lacks are drawn as boxes, so no warning is needed.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(out, format=format, dpi=dpi, metadata=metadata)
    return out.getvalue()
