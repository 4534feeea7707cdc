"""Onatski's ED count: find the last gap between eigenvalues that is too wide for noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from factorlib._types import Array
from factorlib.counting.bounds import upper_bound
from factorlib.counting.result import FactorCount
from factorlib.counting.scree import cliff_notes, draw_against
from factorlib.data.panel import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WINDOW = 5  # eigenvalues in the calibrating regression


@dataclass(kw_only=True, repr=False, eq=False)
class GapCount(FactorCount):
    """A count that ends at the last gap above ``params["threshold"]``."""

    def _draw(self, ax: Axes) -> None:
        gaps = -np.diff(self.eigenvalues[: self.max_factors + 1])
        draw_against(ax, gaps, self.n_factors, self.params["threshold"])
        ax.set(xlabel="rank", ylabel="gap to the next eigenvalue")


def count(panel: Panel, max_factors: int | None) -> FactorCount:
    """Find the last gap above a calibrated threshold: footnote 13 of Onatski (2011).

    The threshold is twice the slope of five noise eigenvalues on their rank to the power 2/3.
    They are first taken from just past the bound, then from just past the latest count, until a
    count repeats. The paper does not say what to do if the counts cycle. Here the smallest count
    of the cycle is taken, since its gap passes every threshold of the cycle, and a note says so.
    `params` holds the ``threshold`` and the number of ``iterations``.
    """
    values = panel.eigenvalues
    bound = upper_bound(panel, max_factors, largest=len(values) - _WINDOW)
    gaps = -np.diff(values[: bound + 1])
    # For each count, the widest gap among the candidates that it leaves out.
    widest_left = np.append(np.maximum.accumulate(gaps[::-1])[::-1], 0.0)

    thresholds: dict[int, float] = {}  # by the count that each was calibrated at, in order
    latest = bound
    while latest not in thresholds:
        thresholds[latest] = _calibrate(values, latest)
        latest = int(np.count_nonzero(widest_left > thresholds[latest]))
    visited = list(thresholds)
    cycle = visited[visited.index(latest) :]
    best = min(cycle)

    notes = cliff_notes(panel, best, bound)
    if len(cycle) > 1:
        counts = ", ".join(map(str, sorted(cycle)))
        notes.append(f"The calibration cycles through the counts {counts}; the smallest is taken.")
    threshold = max(thresholds[start] for start in cycle)
    return GapCount(
        n_factors=best,
        max_factors=bound,
        params={"threshold": threshold, "iterations": len(visited)},
        notes=notes,
        _table={"widest_gap_left": widest_left, "threshold": threshold},
    )


def _calibrate(values: Array, count: int) -> float:
    """Return twice the slope of the square-root law, fitted just past `count` eigenvalues."""
    powers = np.arange(count, count + _WINDOW) ** (2 / 3)
    powers -= powers.mean()
    slope = powers @ values[count : count + _WINDOW] / (powers @ powers)
    # Equal eigenvalues have no slope, and their rounding errors must not pass for gaps.
    return float(max(2 * abs(slope), values[0] * len(values) * np.finfo(float).eps))
