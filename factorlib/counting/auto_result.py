"""What ``auto`` tells its user: the evidence for each component, and the noise in words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from factorlib import style
from factorlib._types import Array
from factorlib.counting.result import FactorCount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BROAD = 0.2  # normal loadings on every series give a breadth of a third of them


def breadth(loadings: Array) -> Array:
    """Return the participation ratio: n, for a component that loads equally on n series."""
    squares = (loadings / np.abs(loadings).max(axis=0)) ** 2
    return squares.sum(axis=0) ** 2 / (squares**2).sum(axis=0)


def kinds(carriers: Array, n_factors: int, n_series: int) -> list[str]:
    """Call each component broad, group or noise."""
    return [
        "noise" if position >= n_factors else "broad" if size >= _BROAD * n_series else "group"
        for position, size in enumerate(carriers)
    ]


@dataclass(kw_only=True, repr=False, eq=False)
class AutoCount(FactorCount):
    """The result of ``auto``."""

    count_range: tuple[int, int]
    loadings: pd.DataFrame

    _remedy: ClassVar[str] = (
        "Raise max_factors or leave it out. If the bound is half the series or periods, the "
        "panel is too small to show where its factors end."
    )

    @property
    def n_broad(self) -> int:
        """How many of the factors are carried by a fifth of the series or more."""
        return self._table["kind"].count("broad")

    @property
    def noise(self) -> str:
        """The noise that was found, in words."""
        return f"first autocorrelation {self.params['rho']:.2f}"

    def _details(self) -> list[str]:
        low, high = self.count_range
        table = self.to_frame().iloc[1:].rename_axis(None).round(2).to_string()
        return [f"Range: {low} to {high}", f"Noise: {self.noise}", *table.splitlines()]

    def _draw(self, ax: Axes) -> None:
        table = self.to_frame().iloc[1:]
        ax.plot(table["eigenvalue"], "o", color=style.BLUE)
        ax.plot(table["threshold"], **style.THEORY)
        ax.set(xlabel="component", ylabel="eigenvalue after whitening", yscale="log")
