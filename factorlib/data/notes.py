"""How the library says what it did to a caller's data."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from factorlib.exceptions import DataWarning, warn


def earlier_notes(data: Any) -> list[str]:
    """Return the notes that a table carries from whatever read or prepared it."""
    notes = data.attrs.get("notes", []) if isinstance(data, pd.DataFrame) else []
    # Another program may keep something else under the same key.
    return [note for note in notes if isinstance(note, str)] if isinstance(notes, list) else []


def announce(notes: Sequence[str]) -> None:
    """Give each note as a warning."""
    for note in notes:
        warn(note, DataWarning)


def plural(count: int, noun: str) -> str:
    """Write a count with its noun: 1 period, 2 periods, 2 series."""
    return f"{count:,} {noun}" + ("" if count == 1 or noun == "series" else "s")


def label(value: Any) -> str:
    """Write one label for a message: a name in quotes, a date without its midnight."""
    if isinstance(value, str):
        return repr(str(value if len(value) <= 60 else value[:57] + "..."))
    return str(value).removesuffix(" 00:00:00")


def listed(labels: Any, positions: Any, most: int = 5) -> str:
    """Write the first few of the `labels` at these `positions`."""
    names = ", ".join(label(labels[position]) for position in positions[:most])
    return names if len(positions) <= most else f"{names} and {len(positions) - most:,} more"
