"""Noise made from a real panel."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from factorlib._types import Array
from factorlib.data.panel import Panel
from factorlib.simulation.runner import Design


def rolled_design(panel: Any, strengths: Sequence[float] = ()) -> Design:
    """Return a design that rolls each series of a panel in time by its own random amount.

    Rolling keeps a series' persistence, tails and volatility, and destroys the factors. It does
    not destroy a seasonal cycle, which the rolled series still share.

    Parameters
    ----------
    panel : DataFrame or array of shape (T, N)
        It is standardised, and its gaps are filled as for `factorlib.n_factors`.
    strengths : sequence of float
        Factors to add. One of strength d is N(0, 1) and has N(0, d / N) loadings.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> rolled_design(rng.normal(size=(50, 8)), strengths=[5])(rng).shape
    (50, 8)
    """
    if not all(0 <= strength < np.inf for strength in strengths):
        raise ValueError(f"strengths must be finite and not negative; got {strengths}.")
    return partial(_draw, Panel(panel).values, np.array(strengths, dtype=float))


def _draw(values: Array, strengths: Array, rng: np.random.Generator) -> Array:
    n_periods, n_series = values.shape
    rows = (np.arange(n_periods)[:, None] + rng.integers(n_periods, size=n_series)) % n_periods
    loadings = rng.normal(size=(n_series, len(strengths))) * np.sqrt(strengths / n_series)
    common = rng.normal(size=(n_periods, len(strengths))) @ loadings.T
    return common + np.take_along_axis(values, rows, axis=0)
