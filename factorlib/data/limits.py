"""The largest inputs that the library accepts."""

MAX_CELLS = 100_000_000
MAX_FILE_BYTES = 1_000_000_000


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table that is too large, before it is built."""
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"The table is too large: {rows:,} x {columns:,} cells, and the limit is "
            f"{MAX_CELLS:,}. Use fewer series or a shorter period."
        )


def check_bytes(size: int) -> None:
    """Refuse a file that is too large once unpacked."""
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"The file is too large: the limit is {MAX_FILE_BYTES:,} bytes, unpacked. "
            "Save a part of it, or save it as Parquet."
        )
