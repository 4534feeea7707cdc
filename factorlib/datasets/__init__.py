"""Real data that ship with the library, so that the book runs with no network."""

from pathlib import Path

import pandas as pd

from factorlib.data.preparing import prepared

__all__ = ["fred_md", "fred_md_series"]

_FOLDER = Path(__file__).parent


def fred_md(*, transform: bool = True, outliers: float | None = 10) -> pd.DataFrame:
    """Return FRED-MD: 117 monthly series of the US economy, from 1959 to July 2026.

    By default the panel is treated as its authors treat it. Each series is made stationary by its
    transformation code, which costs the first two months, and outliers become gaps. Nothing is
    filled. There is no warning: ``attrs["notes"]`` says what was done.

    Parameters
    ----------
    transform : bool
        Whether to apply the codes. If false you get the levels, to which no outlier rule applies.
    outliers : float or None
        A transformed value more than this many interquartile ranges from its series' median
        becomes NaN. ``None`` keeps every value.

    Returns
    -------
    DataFrame
        A row a month, indexed by its first day, and a column a series.

    Notes
    -----
    FRED-MD is the work of McCracken and Ng (2016) and the Federal Reserve Bank of St. Louis. This
    is the revised vintage of August 2026, less nine series under third-party copyright (stock
    prices and volatility, corporate bond yields and spreads, consumer sentiment). The file
    ``CREDIT.md`` beside the data has the details.

    Examples
    --------
    >>> fred_md().shape
    (809, 117)
    >>> float(fred_md(transform=False).loc["1959-01-01", "UNRATE"])
    6.0
    """
    levels = pd.read_csv(
        _FOLDER / "fred_md.csv.gz", index_col="date", parse_dates=True, date_format="%Y-%m"
    ).astype(float)
    if not transform:
        return levels
    panel, notes = prepared(levels, transform=fred_md_series()["code"], outliers=outliers)
    panel.attrs["notes"] = notes
    return panel


def fred_md_series() -> pd.DataFrame:
    """Describe the series of `fred_md`.

    Returns
    -------
    DataFrame
        A row a series, with its transformation ``code``, ``group`` and ``description``. The codes
        are 1 level, 2 difference, 3 second difference, 4 log, 5 log difference, 6 second log
        difference and 7 difference of the growth rate.

    Examples
    --------
    >>> fred_md_series().loc["UNRATE", "description"]
    'Civilian Unemployment Rate'
    """
    return pd.read_csv(_FOLDER / "fred_md_series.csv", index_col="series")
