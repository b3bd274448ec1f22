"""The figures' common style, and their files."""

import io
import warnings
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777")

_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "legend.frameon": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Chart:
    """A Matplotlib figure with the title that a page shows above it."""

    title: str
    figure: Figure

    def to_bytes(self, kind: str) -> bytes:
        """Return a file of a kind that Matplotlib writes, such as "svg" or "pdf"."""
        with styled():
            self.figure.savefig(image := io.BytesIO(), format=kind)
        return image.getvalue()

    def _repr_html_(self) -> str:
        title, image = escape(self.title), b64encode(self.to_bytes("svg")).decode()
        return (
            f'<figure class="tex2jax_ignore mathjax_ignore"><figcaption>{title}</figcaption>'
            f'<img alt="{title}" src="data:image/svg+xml;base64,{image}"></figure>'
        )


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # A browser draws the letters that the font used for layout lacks.
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        yield


def new_chart(title: str, panels: int = 1, height: float = 3.2) -> tuple[Chart, Any]:
    figure = Figure(figsize=(9, height), layout="constrained")
    return Chart(title, figure), figure.subplots(1, panels)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def logarithmic(axes: Any, directions: str) -> None:
    """The default labels of a log scale are mathematics, which the style turns off."""
    for direction in directions:
        getattr(axes, f"set_{direction}scale")("log")
        axis = getattr(axes, f"{direction}axis")
        axis.set_major_locator(mpl.ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:,g}")
        axis.set_minor_formatter(mpl.ticker.NullFormatter())
