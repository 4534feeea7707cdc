"""Turn a caller's data into a matrix of numbers, or say what is wrong with them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorlib._types import Array
from factorlib.data.labels import label_columns, period_index, without_columns
from factorlib.data.limits import check_cells
from factorlib.data.notes import label, listed

MIN_PERIODS = 5
MIN_SERIES = 3


def as_numbers(data: Any) -> tuple[Array, Any, Any, list[str]]:
    """Return the values, the labels of periods and series, and notes on what was changed.

    The values may be the caller's own array. Gaps are NaN.
    """
    if isinstance(data, pd.DataFrame):
        return _from_frame(data)
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise ValueError(f"Got the text {data!r} for a panel. Read a file with read_panel first.")
    try:
        values = np.asarray(data)
    except ValueError:
        raise ValueError("The rows of the panel have different lengths.") from None
    if values.ndim != 2:
        raise ValueError(
            "A panel is a DataFrame or a two-dimensional array, with a row for each period and a "
            f"column for each series; got {type(data).__name__} of shape {values.shape}."
        )
    check_cells(*values.shape)
    if values.dtype.kind not in "fiub":
        columns = enumerate(pd.DataFrame(values).items())
        values = np.array([_numbers(name, column) for name, (_, column) in columns]).T
    values = values.astype(float, copy=False)
    if np.ma.is_masked(data):
        values = np.where(data.mask, np.nan, values)
    return values, range(len(values)), range(values.shape[-1]), []


def _from_frame(frame: pd.DataFrame) -> tuple[Array, Any, Any, list[str]]:
    check_cells(*frame.shape)
    notes: list[str] = []
    if found := label_columns(frame):
        notes.append(f"Took {listed(frame.columns, found)} as labels of the periods, not as data.")
        index = frame.index
        if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            index = period_index(frame.iloc[:, found], notes)
        frame = without_columns(frame, found).set_axis(index)
        if not index.is_unique:
            raise ValueError(
                f"The date {label(index[index.duplicated()][0])} is repeated. A panel has one row "
                "a period: reshape a long table with DataFrame.pivot."
            )
    if frame.iloc[:0].to_numpy().dtype.kind in "fiub" and frame.size:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = np.empty(frame.shape)
        for position, (name, column) in enumerate(frame.items()):
            values[:, position] = _numbers(name, column)
    return values, frame.index, frame.columns, notes


def _numbers(name: Any, column: pd.Series) -> Array:
    if column.dtype.kind not in "fiubcmM":
        converted = pd.to_numeric(column.astype(object), errors="coerce")
        wrong = (converted.isna() & column.notna()).to_numpy()
        if wrong.any():
            row = int(wrong.argmax())
            raise ValueError(
                f"Series {label(name)} holds {label(column.iloc[row])} in period "
                f"{label(column.index[row])}, which is not a number. Mark a gap with NaN, and "
                "drop a column that is not a series."
            )
        column = converted
    if column.dtype.kind in "cmM":
        raise ValueError(f"Series {label(name)} holds {column.dtype} values, not real numbers.")
    return column.to_numpy(dtype=float, na_value=np.nan)


def refuse_small(values: Array) -> None:
    """Refuse too few periods or series."""
    if len(values) < MIN_PERIODS or values.shape[1] < MIN_SERIES:
        raise ValueError(
            f"A panel needs at least {MIN_PERIODS} periods (rows) and {MIN_SERIES} series "
            f"(columns); this one has {len(values)} and {values.shape[1]}."
        )


def refuse_infinite(values: Array, index: Any, columns: Any) -> None:
    """Name the first infinite cell."""
    infinite = np.isinf(values)
    if infinite.any():
        row, column = divmod(int(infinite.argmax()), values.shape[1])
        raise ValueError(
            f"Series {label(columns[column])} has an infinite value, in period "
            f"{label(index[row])}. Correct it, or mark it as missing."
        )


def empty_and_constant(values: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Mark the series with no values, and those whose values differ by rounding error at most."""
    low = np.fmin.reduce(values, initial=np.nan) / 2
    high = np.fmax.reduce(values, initial=np.nan) / 2
    return np.isnan(low), high - low <= 1e-14 * np.abs(high)


def refuse_uninformative(values: Array, columns: Any) -> None:
    """Name the series that are empty or constant."""
    for cause, bad in zip(("empty", "constant"), empty_and_constant(values), strict=True):
        if bad.any():
            verb, pronoun = ("is", "it") if bad.sum() == 1 else ("are", "them")
            where = " (counting from 0)" if isinstance(columns, range) else ""
            raise ValueError(
                f"Series {listed(columns, np.flatnonzero(bad))}{where} {verb} {cause}. "
                f"Drop {pronoun}: such a series says nothing about factors."
            )
