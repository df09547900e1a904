"""The cells of one sheet or text file, and errors that say where they are."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from statistics import mode
from unicodedata import normalize

import numpy as np

from cstm.errors import Array, ModelError
from cstm.files.cells import Cell, Unreadable, as_text, is_missing, readings

# What other alphabets look like when they are read as Western European.
GARBLED = re.compile(r"[\ufffdƒ]|[¡-ÿ]{3}|Ã[¡-¿]|[^\W\d][³¹¿¾¥£][^\W\d]")


@dataclass(eq=False)
class Grid:
    """The rows that are not blank. Methods count rows `i` and columns `j` from 0."""

    source: str  # the file and sheet, for messages
    rows: list[list[Cell]]
    lines: list[int]  # each row's number in the file
    sheet: str = ""
    delimiter: str = ""  # none in a workbook
    encoding_assumed: bool = False
    shows_percent: bool = True  # or else 3.5% arrives as a plain 0.035
    headings: list[str] = field(default_factory=list)  # of the table that a reader has found
    body: list[int] = field(default_factory=list)  # that table's rows
    moved: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)  # true places
    faults: dict[str, None] = field(default_factory=dict)

    def cell(self, i: int, j: int) -> Cell:
        return self.rows[i][j] if j < len(self.rows[i]) else ""

    def column(self, j: int, most: int | None = None) -> list[Cell]:
        rows = map(self.rows.__getitem__, self.body[:most])
        return [row[j] if j < len(row) else "" for row in rows]

    def glance(self, j: int, most: int | None = None) -> Array:
        """A column's numbers, unchecked: enough to judge what it holds, but not for results."""
        return np.array([min(readings(x).values(), default=np.nan) for x in self.column(j, most)])

    def place(self, i: int, j: int) -> tuple[int, int]:
        return self.moved.get((i, j)) or (self.lines[i], j)

    def error(self, i: int, j: int, problem: str) -> ModelError:
        line, j = self.place(i, j)
        return ModelError(f"{self.source}, row {line}, column {letter(j)}: {problem}")

    def note(self, i: int, j: int, problem: str) -> None:
        self.faults[str(self.error(i, j, problem))] = None

    @contextmanager
    def noting(self, i: int = 0, j: int = 0, about: str = "") -> Iterator[None]:
        """Keep an error for `report`, and go on. One that names no place is given this one."""
        try:
            yield
        except ModelError as error:
            placed = str(error).startswith(self.source)
            self.faults[str(error if placed else self.error(i, j, f"{about}{error}"))] = None

    def report(self, *advice: str) -> None:
        """Raise all the faults that were noted, at once."""
        if faults := list(self.faults):
            more = [f"... and {len(faults) - 50:,} more."] * (len(faults) > 50)
            raise ModelError("\n".join([*faults[:50], *more, *advice]))

    def text(self, i: int, j: int) -> str:
        """A name or other text, as typed."""
        cell = self.cell(i, j)
        if isinstance(cell, Unreadable):
            raise self.error(i, j, cell)
        if self.encoding_assumed and GARBLED.search(as_text(cell)):
            remedy = "Name its code page, such as encoding='cp1251'."
            raise self.error(i, j, f"{cell!r} is garbled, as the file is not Unicode. {remedy}")
        return normalize("NFC", as_text(cell)).replace("\xa0", " ")

    def numbers(self, j: int, *, required: bool = True) -> Array:
        """A column of the table, with NaN for a fault, which is noted, or a missing value."""
        cells = self.column(j)
        marks = decimal_marks(cells) or self._file_marks
        with suppress(ValueError, TypeError):  # the quick way, for columns of plain numbers
            text = "\n".join(cells)  # type: ignore[arg-type]
            if marks in ({"."}, {","}) and re.fullmatch(rf"[\d\neE+\-{min(marks)}]*", text):
                values = np.array(text.replace(",", ".").split("\n"), dtype=float)
                if len(values) == len(cells) and np.isfinite(values).all():
                    return values
        values = np.array([x if isinstance(x, float) else np.nan for x in cells])
        for k in np.flatnonzero(~np.isfinite(values)):
            with self.noting(self.body[k], j):
                values[k] = self.number(self.body[k], j, cells[k], marks)
                if required and np.isnan(values[k]):
                    raise ModelError("a number is missing.")
        return values

    def number(self, i: int, j: int, cell: Cell, marks: set[str] | None = None) -> float:
        """The number in `cell`, which is all or part of the cell at `i`, `j`."""
        if isinstance(cell, Unreadable):
            raise self.error(i, j, cell)
        found = readings(cell)
        values = set(found.values())
        if len(values) > 1:
            values = {found[mark] for mark in marks or self._file_marks or found}
        if len(values) > 1:
            low, high = sorted(values)
            problem = f"{cell!r} could be {high:g} or {low:g}. Write {high:g}, or {cell}0."
        elif marks and len(marks) > 1 and set(found) == {","}:
            problem = f"{cell!r} has a decimal comma, but other cells have points. Use only one."
        elif values and np.isfinite(value := values.pop()):
            return value
        elif is_missing(cell):
            return np.nan
        else:
            formula = re.search(r"^=|\w[(*/^]\w", str(cell)) and "#" not in str(cell)
            problem = f"{cell!r} is not a number." + " Formulas are not calculated." * bool(formula)
        raise self.error(i, j, problem)

    def check_widths(self, width: int) -> None:
        """Refuse rows of text that a stray delimiter has pushed past their headings."""
        usual = max(width, mode([len(self.rows[i]) for i in self.body] or [0]))
        for i in self.body if self.delimiter else ():
            if len(self.rows[i]) > usual or any(self.rows[i][width:]):
                remedy = f"A number or text that holds {self.delimiter!r} needs quotes."
                raise self.error(i, width, f"the row has more cells than headings. {remedy}")

    @cached_property
    def _file_marks(self) -> set[str]:
        shown = decimal_marks(chain.from_iterable(self.rows))
        return shown or ({"."} if self.delimiter == "," else set())


def letter(j: int) -> str:
    return (letter(j // 26 - 1) if j >= 26 else "") + chr(ord("A") + j % 26)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks shown by numbers that can be read only one way, such as 0,5."""
    marked = (x for x in cells if isinstance(x, str) and ("." in x or "," in x))
    return {min(found) for found in map(readings, islice(marked, 2000)) if len(found) == 1}
