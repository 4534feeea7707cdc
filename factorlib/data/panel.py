"""A checked, demeaned panel and its spectrum: what every estimator starts from."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import eigh_tridiagonal, lapack

from factorlib._types import Array
from factorlib.data.checks import checked_values
from factorlib.exceptions import DataWarning, warn


class Panel:
    """A T x N panel, demeaned and perhaps standardised, that is decomposed at most once.

    Attributes
    ----------
    values : ndarray of shape (T, N)
        A read-only copy of the data, with no gaps.
    scale : ndarray of shape (N,)
        What each series was divided by: its standard deviation, or 1.
    notes : list of str
        What was done to the data, here and by whatever read or prepared them.
    """

    def __init__(self, data: Any, standardize: bool = True) -> None:
        values, self._index, self._columns, notes = checked_values(data)
        for note in notes:
            warn(note, DataWarning)
        self.notes: list[str] = [*getattr(data, "attrs", {}).get("notes", []), *notes]
        self.n_periods, self.n_series = values.shape
        self.standardized = standardize
        self.values: Array = values - values.mean(axis=0)
        self.scale: Array = np.ones(self.n_series)
        if standardize:
            self.scale = np.sqrt(np.einsum("ti,ti->i", self.values, self.values) / self.n_periods)
            self.values /= self.scale
        self.values.flags.writeable = False

    @property
    def index(self) -> pd.Index:
        """Labels of the periods; positions, for an array."""
        return pd.Index(self._index)

    @property
    def columns(self) -> pd.Index:
        """Labels of the series; positions, for an array."""
        return pd.Index(self._columns)

    @cached_property
    def _tridiagonal(self) -> Sequence[Array]:
        # Reducing the smaller Gram matrix is nearly all the cost of a decomposition. Keeping
        # the reduction makes a few leading eigenvectors cheap later.
        tall = self.values if self.n_series <= self.n_periods else self.values.T
        gram = tall.T @ tall
        gram /= self.n_periods
        work = int(lapack.dsytrd_lwork(len(gram), lower=1)[0])
        return lapack.dsytrd(gram.T, lower=1, lwork=work, overwrite_a=1)[:4]

    @cached_property
    def eigenvalues(self) -> Array:
        """The positive eigenvalues of X'X / T, largest first.

        There are min(N, T - 1), or fewer if some series are combinations of others.
        """
        _, diagonal, off_diagonal, _ = self._tridiagonal
        values = lapack.dsterf(diagonal, off_diagonal)[0][::-1][: self.n_periods - 1]
        positive = values[values > values[0] * len(values) * np.finfo(float).eps]
        positive.flags.writeable = False
        return positive

    def components(self, count: int) -> tuple[Array, Array]:
        """Return the leading unit eigenvectors over time (T x count) and series (N x count).

        Each pair is signed so that its entries over the series have a positive sum.
        """
        if count == 0:
            return np.empty((self.n_periods, 0)), np.empty((self.n_series, 0))
        reflectors, diagonal, off_diagonal, tau = self._tridiagonal
        size = len(diagonal)
        values, short = eigh_tridiagonal(
            diagonal, off_diagonal, select="i", select_range=(size - count, size - 1)
        )
        short[1:] = lapack.dormqr("L", "N", reflectors[1:, :-1], tau, short[1:], 64 * count)[0]
        short, norms = short[:, ::-1], np.sqrt(self.n_periods * values[::-1])
        if self.n_series <= self.n_periods:
            over_time, over_series = self.values @ short / norms, short
        else:
            over_time, over_series = short, self.values.T @ short / norms
        signs = np.where(over_series.sum(axis=0) < 0, -1.0, 1.0)
        return over_time * signs, over_series * signs

    def residuals(self, count: int) -> Array:
        """Return the panel less its `count` leading principal components, as a new array."""
        over_time, over_series = self.components(count)
        fitted = (over_time * np.sqrt(self.n_periods * self.eigenvalues[:count])) @ over_series.T
        return np.subtract(self.values, fitted, out=fitted)
