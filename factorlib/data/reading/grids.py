"""Lay a text file, or each sheet of a workbook, out as a rectangle of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from factorlib.data.limits import check_written_cells
from factorlib.data.reading.cells import NUMBER, TEXT, Cells, kinds

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_MOST_LINES_IN_A_CELL = 10


@dataclass
class Grid:
    """Cells as trimmed text, with what the file says about them."""

    cells: Cells
    lines: NDArray[np.intp]  # each row's number in the file
    lengths: NDArray[np.intp]  # how many fields each row has
    separator: str = ""
    sheet: str = ""
    typed: NDArray[np.bool_] | None = None  # the cells that a workbook stores as numbers

    def where(self, row: int) -> str:
        """Name a row for a message."""
        return f"{'Row' if self.sheet else 'Line'} {self.lines[row]}"


def text_grid(data: bytes, encoding: str | None, separator: str | None, notes: list[str]) -> Grid:
    """Decode a text file and split it into cells."""
    encoding = _encoding(data, encoding, notes)

    def lines() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(data), encoding):
            if "\0" in line:
                raise ValueError("The file is not CSV, TSV, xlsx, Parquet or Stata.")
            yield line.strip("\ufeff\x1a")

    check_written_cells(max(data.count(mark) for mark in b",;\t\n\r"))
    separator = separator or _separator(lines())
    grid = _gathered(_rows(lines(), separator))
    grid.separator = separator
    return grid


def _encoding(data: bytes, given: str | None, notes: list[str]) -> str:
    marked = [name for mark, name in _MARKS.items() if data.startswith(mark)][:1]
    for name, high_bytes in [("utf-16-le", data[1:200:2]), ("utf-16-be", data[:200:2])]:
        if not marked and high_bytes.count(0) > 0.6 * len(high_bytes):
            marked = [name]
    candidates = [given] if given else marked or ["utf-8", "cp1252", "latin-1"]
    for encoding in candidates:
        try:
            data.decode(encoding)
        except LookupError:
            raise ValueError(f"Unknown encoding {given!r}.") from None
        except UnicodeError:
            continue
        if encoding != candidates[0]:
            notes.append(
                f"The file is not UTF-8, so it was read as {encoding}. If names look wrong, give "
                "its code page, such as encoding='cp1251'."
            )
        return encoding
    raise ValueError(f"The file is not valid {encoding} text. Check its encoding.")


def _separator(lines: Iterator[str]) -> str:
    """Choose the separator that leaves the most characters in cells that are numbers."""
    sample = [line[:500] for line in islice(filter(str.strip, lines), 200)]

    def score(separator: str) -> int:
        rows = [next(csv.reader([line], **_dialect(separator))) for line in sample]
        cells = np.array([cell.strip() for row in rows if row[1:] for cell in row], dtype=TEXT)
        return int(np.strings.str_len(cells)[kinds(cells) == NUMBER].sum())

    scores = {separator: float(score(separator)) for separator in ",;\t| "}
    scores[" "] /= 2  # spaces also split prose, and pad the fields of other files
    return max(scores, key=lambda separator: scores[separator])


def _dialect(separator: str) -> dict[str, Any]:
    return {"delimiter": separator, "skipinitialspace": True}


def _rows(lines: Iterator[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(map(str.strip, lines) if separator == " " else lines, **_dialect(separator))
    line = 1
    try:
        for row in reader:
            if reader.line_num - line > _MOST_LINES_IN_A_CELL + len(row):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"Line {line} has a quotation mark that is never closed, or an endless field."
        ) from None


def _gathered(rows: Iterable[tuple[int, list[str]]]) -> Grid:
    """Pack rows of any lengths, a batch at a time: Python's own strings take much more memory."""
    lines, lengths, width = [], [], 0
    batches: list[Cells] = []
    batch: list[str] = []
    for line, row in rows:
        lines.append(line)
        lengths.append(len(row))
        width = max(width, len(row))
        check_written_cells(len(lines) * width)
        batch += map(str.strip, row)
        if len(batch) > 500_000:
            batches.append(np.array(batch, dtype=TEXT))
            batch = []
    batches.append(np.array(batch, dtype=TEXT))
    places = np.flatnonzero(np.arange(width) < np.array(lengths)[:, None])
    cells = np.zeros(len(lines) * width, dtype=TEXT)
    while batches:
        part = batches.pop(0)
        cells[places[: len(part)]], places = part, places[len(part) :]
    return Grid(cells.reshape(len(lines), width), np.array(lines), np.array(lengths))


def sheet_grids(data: bytes) -> list[Grid]:
    """Read the sheets of a workbook, the visible ones first."""
    from openpyxl import load_workbook

    formulas, count = False, 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if "worksheets/" in name:
                xml = archive.read(name)
                formulas |= re.search(rb"<(?:\w+:)?f[ >]", xml) is not None
                count += xml.count(b"<c ") + xml.count(b"<c>")
    check_written_cells(count, workbook=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        books = [
            load_workbook(io.BytesIO(data), read_only=True, data_only=results).worksheets
            for results in [True, False][: 1 + formulas]
        ]
        sheets = sorted(zip(*books, strict=True), key=lambda pair: pair[0].sheet_state != "visible")
        return [_sheet_grid(versions) for versions in sheets]


def _sheet_grid(versions: tuple[Any, ...]) -> Grid:
    """Read a sheet's values. A formula that was never calculated stays as its text."""
    typed: list[list[bool]] = []

    def rows() -> Iterator[tuple[int, list[str]]]:
        for sheet in versions:
            sheet.reset_dimensions()  # the declared size is often wrong
        for line, row in enumerate(zip(*(sheet.rows for sheet in versions), strict=True), 1):
            values = [
                written.value if cell.value is None and cell.data_type == "n" else cell.value
                for cell, written in zip(row[0], row[-1], strict=True)
            ]
            while values and values[-1] is None:
                values.pop()
            typed.append([isinstance(value, int | float) for value in values])
            yield line, ["" if value is None else str(value) for value in values]

    grid = _gathered(rows())
    grid.sheet, grid.typed = versions[0].title, np.zeros(grid.cells.shape, dtype=bool)
    for row, marks in enumerate(typed):
        grid.typed[row, : len(marks)] = marks
    grid.lengths[:] = grid.cells.shape[1]
    return grid
