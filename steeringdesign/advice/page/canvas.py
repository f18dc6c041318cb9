"""What the page's figures share. No text from a record's file goes into a figure."""

import io
from collections.abc import Callable

from matplotlib import style
from matplotlib.figure import Figure

from ...units import TIME_UNITS

_WIDTH = 8.0  # inches
_DOTS_PER_INCH = 160


def png(draw: Callable[[Figure], object], height: float) -> bytes:
    """Draw a figure `height` inches high, whatever the user's style.

    It is made without pyplot, so it needs no display and nothing keeps it open.
    """
    with style.context("default"):
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        draw(figure)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return picture.getvalue()


def offset_unit(seconds: float) -> tuple[str, float]:
    """Return the name and the size in s of a unit that suits an offset."""
    name = next((name for name, size in TIME_UNITS.items() if seconds >= size), "ps")
    return name, TIME_UNITS[name]
