"""From a file, however it was saved, or a DataFrame, to a grid of cells for each sheet."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import Any, TypeAlias

import pandas as pd

from cstm.errors import ModelError, a_kind_of
from cstm.files.cells import Unreadable, readings
from cstm.files.grid import Grid
from cstm.files.spreadsheets import MAX_SIZE, SAVE_AS, check_size, read_frame, read_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

# A cell of space-aligned text: up to a wide gap, or else up to any space outside a phrase.
WIDE, NARROW = "  ", " "
TOKENS = {
    WIDE: re.compile(r"\S+(?: \S+)*"),
    NARROW: re.compile(r'"[^"]*"|\d+ (?:and|or) \w+|\w+\([^()]*\)(?!\S)|\S+'),
}
QUOTED = re.compile(r'(?<![^,;|\t\n])"[^"]*"(?![^,;|\t\n])')  # a cell that may hold line breaks


def load(path: Source, sheet: str | None = None, encoding: str | None = None) -> list[Grid]:
    """Read the named sheet, or every sheet that is not empty. A text file is one sheet."""
    if isinstance(path, pd.DataFrame):
        grids = [read_frame(path)]
    elif isinstance(path, str | os.PathLike):
        file = Path(path).expanduser()
        try:
            with file.open("rb") as stream:
                data = stream.read(MAX_SIZE + 1)
        except OSError as error:
            raise ModelError(f"Cannot open {file.absolute()}: {error.strerror}.") from None
        check_size(file.name, len(data))
        packed = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
        grids = (
            read_workbook(file.name, data, sheet) if packed else [_text(file.name, data, encoding)]
        )
    else:
        raise ModelError(f"Give the path of a file, or a DataFrame, not {a_kind_of(path)}.")
    if sheet is not None and not grids[0].sheet:
        raise ModelError(f"{grids[0].source} has no sheets. Leave out sheet=.")
    if not any(grid.rows for grid in grids):
        raise ModelError(f"{grids[0].source} is empty.")
    return [grid for grid in grids if grid.rows]


def _text(name: str, data: bytes, encoding: str | None) -> Grid:
    text, assumed = decode(name, data, encoding)
    text = re.sub("[\ufeff\u200b\x1a]", "", text).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or re.match(r"\s*(%PDF|<[!?a-zA-Z]|[\[{]\s*[\"{])", text):
        raise ModelError(f"{name} is not CSV, plain text or a workbook. {SAVE_AS}")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    grid = Grid(name, [], [], delimiter=delimiter, encoding_assumed=assumed)
    rows = _align(text, delimiter) if delimiter in TOKENS else _split(text, delimiter, strict=True)
    line = 0
    try:
        for line, row in enumerate(rows, 1):
            if any(row):
                grid.rows.append(row)
                grid.lines.append(line)
    except csv.Error as error:
        problem = f"cannot split it into cells ({error}). Is a quotation mark left open?"
        raise ModelError(f"{name}, row {line + 1}: {problem}") from None
    return grid


def decode(name: str, data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding had to be assumed."""
    for marked in "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8":
        if data.startswith(codecs.encode("\ufeff", marked)):
            return data.decode(marked, "replace"), False
    if data.count(0) > len(data) / 4:  # UTF-16 with no mark: every other byte is mostly zero
        order = "le" if data[1::2].count(0) > data[::2].count(0) else "be"
        return data.decode(f"utf-16-{order}", "replace"), False
    try:
        return data.decode(encoding or "utf-8"), False
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ModelError(f"Cannot read {name} with encoding={encoding!r}: {error}") from None
    text = data.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f]", text[:100_000])) > 3 * text[:100_000].count("\ufffd"):
        return text, True  # UTF-8 with a stray byte
    return data.decode("cp1252", "replace"), True


def _delimiter(text: str) -> str:
    """The delimiter that gives the most rows of equal width, and with whole numbers intact."""
    text = QUOTED.sub(lambda x: x[0].replace("\n", " "), text[:100_000])
    sample = "\n".join(x[0][:20_000] for x in islice(re.finditer(r".*\w.*", text), 100))

    def score(delimiter: str) -> int:
        rows = [row for row in _split(sample, delimiter) if len(row) > 1]
        widths = [len(row) for row in rows]
        usual = mode(widths or [0])
        numeric = [row for row in rows if any(map(readings, row))]
        if delimiter == NARROW:  # prose has numbers too, as in "Smith 2017"
            numeric = [x for x in numeric if len(x) <= usual or all(map(readings, x))]
        run_on = re.compile(r"[\d.,]+[;|\s][\d.,;|\s]+").fullmatch
        broken = sum(any(run_on(x) and not readings(x) for x in row) for row in numeric)
        if delimiter in TOKENS:  # 50 years,0.01
            broken += sum(bool(re.search(r"[^\W\d][,;|]\d", " ".join(row))) for row in numeric)
        most = 2 * len(rows) > sample.count("\n") or numeric
        return widths.count(usual) + len(numeric) - broken if rows and most else 0

    return max([",", "\t", ";", "|", WIDE, NARROW], key=lambda d: (score(d), d in "\t;|"))


def _split(text: str, delimiter: str, strict: bool = False) -> Iterator[list[Any]]:
    rows: Iterable[list[str]]
    if delimiter in TOKENS:
        rows = ([x.strip('"') for x in TOKENS[delimiter].findall(y)] for y in text.split("\n"))
    else:
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
        lines = io.StringIO(text)
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return (list(map(str.strip, row)) for row in rows)


def _align(text: str, delimiter: str) -> Iterator[list[Any]]:
    """Split at spaces. A short row has blank cells, so its others are placed by position."""
    rows, lines = list(_split(text, delimiter)), text.expandtabs().split("\n")
    widths = [len(row) for row in rows if any(map(readings, row))] or [0]
    width = max(map(len, rows)) if delimiter == WIDE else mode(widths)
    find = TOKENS[delimiter].finditer
    full = (line for line, row in zip(lines, rows, strict=True) if len(row) == width)
    guides = [[x.span() for x in find(line)] for line in islice(full, 100)]
    for line, row in zip(lines, rows, strict=True):
        if 1 < len(row) < width:
            under = [
                {j for g in guides for j, (a, b) in enumerate(g) if a < x.end() and x.start() < b}
                for x in find(line)
            ]
            placed = {min(js): x for js, x in zip(under, row, strict=False) if len(js) == 1}
            if len(placed) == len(row):
                row = [placed.get(j, "") for j in range(width)]
            elif any(map(readings, row[1:])) and sum(map(bool, map(readings, row))) > len(row) / 3:
                why = "the row is short, and its cells do not line up."
                row = [row[0], *[Unreadable(why)] * (width - 1)]
        yield row
