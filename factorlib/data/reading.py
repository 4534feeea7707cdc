"""Read a panel from a file."""

from pathlib import Path

import pandas as pd

from factorlib.data.preparing import prepare


def read_panel(path: str | Path) -> pd.DataFrame:
    """Read a plain CSV whose first column holds dates, or FRED-MD as published."""
    frame = pd.read_csv(path, index_col=0).dropna(how="all")
    codes = frame.iloc[0] if str(frame.index[0]).lower().startswith("transform") else None
    frame = frame if codes is None else frame.iloc[1:]
    frame.index = pd.to_datetime(frame.index).rename("date")
    if codes is None:
        return frame
    frame = prepare(frame, transform=codes)
    frame.attrs["codes"] = codes.astype(int).to_dict()
    return frame
