"""Turn a caller's data into a matrix of numbers, or say what is wrong with them."""

from typing import Any

import numpy as np
import pandas as pd

from factorlib._types import Array
from factorlib.data.notes import label, listed

MIN_PERIODS = 5
MIN_SERIES = 3


def as_numbers(data: Any) -> tuple[Array, Any, Any, list[str]]:
    """Return the values, the labels of periods and series, and notes on what was changed."""
    values = np.asarray(data, dtype=float)
    if values.ndim != 2:
        raise ValueError(f"A panel has two dimensions; got shape {values.shape}.")
    if isinstance(data, pd.DataFrame):
        return values, data.index, data.columns, []
    return values, range(len(values)), range(values.shape[1]), []


def refuse_infinite(values: Array, index: Any, columns: Any) -> None:
    """Name the first infinite cell."""
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise ValueError(
            f"Series {label(columns[column])} has an infinite value, in period {label(index[row])}."
        )


def checked_values(data: Any) -> tuple[Array, Any, Any, list[str]]:
    """Return the values, the labels of periods and series, and notes on what was changed."""
    values, index, columns, notes = as_numbers(data)
    if len(values) < MIN_PERIODS or values.shape[1] < MIN_SERIES:
        raise ValueError(
            f"A panel needs at least {MIN_PERIODS} periods (rows) and {MIN_SERIES} series "
            f"(columns); got shape {values.shape}."
        )
    refuse_infinite(values, index, columns)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for cause, bad in [("is empty", np.isnan(low)), ("is constant", low == high)]:
        if bad.any():
            raise ValueError(f"Series {listed(columns, np.flatnonzero(bad))} {cause}.")
    gaps = np.isnan(values)
    if gaps.any():
        noise = np.random.default_rng(0).normal(size=values.shape)
        values = np.where(gaps, np.nanmean(values, 0) + np.nanstd(values, 0) * noise, values)
        notes.append(f"Filled {gaps.sum():,} gaps.")
    return values, index, columns, notes
