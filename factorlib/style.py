"""One look for the book's figures and the library's plots.

The colours are Okabe and Ito's, which readers with any common colour blindness can tell apart.
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#8C8C8C"

#: Keyword arguments for a true value, a theoretical curve and a simulated histogram.
TRUTH: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.2}
THEORY: dict[str, Any] = {"color": RED, "linewidth": 2.0}
HISTOGRAM: dict[str, Any] = {"color": SKY, "alpha": 0.7, "density": True}

_FIGURES: dict[Any, Any] = {
    "figure.figsize": (7.0, 3.6),
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.formatter.min_exponent": 4,  # 20, not 2 x 10^1, on a log axis
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "image.cmap": "cividis",
}


def use() -> None:
    """Set a notebook up as the book's are: its figure style, and warnings without file paths."""
    import matplotlib.pyplot as plt

    plt.switch_backend(plt.get_backend())  # Jupyter's backend resets the style when it loads
    plt.rcParams.update(_FIGURES)
    plt.rcParams["axes.prop_cycle"] = plt.cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY])
    warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=_FIGURES["figure.figsize"], layout="constrained")[1]
