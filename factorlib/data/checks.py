"""Turn a caller's data into a matrix of finite numbers, or say what is wrong with them."""

from typing import Any

import numpy as np
import pandas as pd

from factorlib._types import Array

MIN_PERIODS = 5
MIN_SERIES = 3


def checked_values(data: Any) -> tuple[Array, Any, Any, list[str]]:
    """Return the values, the labels of periods and series, and notes on what was changed."""
    values = np.asarray(data, dtype=float)
    if values.ndim != 2 or len(values) < MIN_PERIODS or values.shape[1] < MIN_SERIES:
        raise ValueError(
            f"A panel needs at least {MIN_PERIODS} periods (rows) and {MIN_SERIES} series "
            f"(columns); got shape {values.shape}."
        )
    labelled = isinstance(data, pd.DataFrame)
    index = data.index if labelled else range(len(values))
    columns = data.columns if labelled else range(values.shape[1])
    for cause, bad in [
        ("has a missing or infinite value", ~np.isfinite(values).all(axis=0)),
        ("is constant", (values == values[0]).all(axis=0)),
    ]:
        if bad.any():
            raise ValueError(f"Series {columns[int(bad.argmax())]!r} {cause}.")
    return values, index, columns, []
