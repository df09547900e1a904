"""Columns by heading or letter: finding them, asking which is meant, and saying which was read."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import signature
from pathlib import PurePath
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from cstm.errors import ModelError, unknown
from cstm.files.cells import Cell, as_text, words
from cstm.files.grid import Grid, letter

P = ParamSpec("P")
T = TypeVar("T")


class Question(ModelError):
    """A doubt about a table, with the arguments that would settle it in the likeliest way."""

    def __init__(self, grid: Grid, problem: str, *others: Grid, **answer: Any) -> None:
        super().__init__(f"{grid.source}: {problem}")
        self.answer, self.grids = answer, [grid, *others]


def asks(reader: Callable[P, T]) -> Callable[P, T]:
    """Turn a reader's question into an error that lists the columns and shows a call."""

    @wraps(reader)
    def read(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return reader(*args, **kwargs)
        except Question as question:
            call = signature(reader).bind(*args, **kwargs).arguments
            raise ModelError(_explain(reader, call, question)) from None

    return read


def _explain(reader: Callable[..., Any], call: dict[str, Any], error: ModelError) -> str:
    """Answer each question in turn, so that the call that is shown is one that has run."""
    said: dict[str, str] = {}
    listed: dict[str, str] = {}
    while isinstance(error, Question) and (key := f"{error}{error.answer}") not in said:
        said[key] = str(error)
        listed |= {x.source: _listing(x) for x in error.grids}
        call |= error.answer
        if not error.answer:
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                reader(**call)
            last = f"This call works, but it is a guess. Check each part:\n{_call(reader, call)}"
            break
        except ModelError as later:
            error = later
    else:
        last = "" if isinstance(error, Question) else f"With that settled, this remains:\n{error}"
    return "\n".join([*dict.fromkeys(said.values()), *listed.values(), last]).strip()


def _listing(grid: Grid) -> str:
    lines = [f"The columns of {grid.source}, each with its first value:"]
    for j, heading in enumerate(grid.headings[:100]):
        first = next((as_text(x) for x in grid.column(j) if x != ""), "")
        if first:
            entry = f"{heading or '(no heading)'}: {first[:40]}".replace("\n", " ")
            lines.append(f"  {_label(grid, j)}  {entry}")
    return "\n".join(lines)


def _call(reader: Callable[..., Any], call: Mapping[str, Any]) -> str:
    def show(x: Any, role: Any) -> str:
        if isinstance(x, Mapping):
            return f"{{{', '.join(f'{key!r}: {show(y, key)}' for key, y in x.items())}}}"
        if isinstance(x, pd.DataFrame):
            return "frame" if role == "path" else f"{role}_frame"
        return repr(PurePath(x).as_posix() if isinstance(x, os.PathLike) else x)

    given = [f"{key}={show(x, key)}" for key, x in call.items() if x is not None]
    return f"    cstm.{reader.__name__}({', '.join(given).partition('=')[2]})"


def roles(columns: Any, known: Iterable[str]) -> dict[str, Any]:
    """Check the argument `columns`."""
    if not isinstance(columns, Mapping | None):
        raise ModelError("columns must be a mapping, from each part to a heading or letter.")
    for role in (columns or {}).keys() - known:
        raise ModelError(f"columns: {unknown('part', role, known)}")
    return dict(columns or {})


def only(
    grids: list[Grid], fits: Callable[[Grid], object], answer: Callable[[str], Any] = str
) -> Grid:
    """The one sheet that fits, or the only sheet there is."""
    found = [grid for grid in grids if fits(grid)] or grids
    if len(found) > 1:
        problem = f"other sheets fit too. Choose sheet= from {quoted(x.sheet for x in found)}."
        raise Question(found[0], problem, sheet=answer(found[0].sheet))
    return found[0]


def matching(headings: Iterable[Cell], patterns: Iterable[str]) -> list[int]:
    """The columns that fit the first pattern that any fits, without spaces or punctuation."""
    plain = [words(x).replace(" ", "") for x in headings]
    fits = ([j for j, x in enumerate(plain) if re.fullmatch(y, x)] for y in patterns)
    return next(filter(None, fits), [])


def find_all(grid: Grid, name: object) -> list[int]:
    """The columns with this heading; failing that, with this letter, or a heading like it."""
    text, columns = str(name).strip(), range(len(grid.headings))
    above = range(min(grid.body, default=0))[-8:]
    like = ([grid.headings[j], *(grid.cell(i, j) for i in above)] for j in columns)
    wanted = words(text)
    signs = set(re.findall(r"^-|[+*/%£$€]", text))  # "-cost" is not a way to write "cost"

    def fits(x: Cell) -> bool:
        return wanted != "" and words(x) == wanted and signs <= set(as_text(x))

    return (
        [j for j in columns if grid.headings[j] == text]
        or [j for j in columns if letter(j) == text]
        or [j for j, x in enumerate(like) if any(map(fits, x))]
    )


def find(grid: Grid, name: object, argument: str = "columns") -> int:
    if len(found := find_all(grid, name)) != 1:
        problem = f"{len(found) or 'no'} columns are called {name!r}. Give a heading or a letter."
        raise Question(grid, problem, **{argument: None})
    return found[0]


def name_of(grid: Grid, j: int) -> str:
    """What to call a column in a call: its heading, if that is its own."""
    heading = grid.headings[j]
    return heading if heading and find_all(grid, heading) == [j] else letter(j)


def quoted(names: Iterable[object]) -> str:
    return ", ".join(map(repr, names))


def _label(grid: Grid, j: int) -> str:
    """Where a column is in the file. It may lie along a row, or in two panels."""
    if not grid.moved:
        return letter(j)
    lines, js = zip(*(grid.place(i, j) for i in grid.body), strict=True)
    return f"row {lines[0]}" if len(set(lines)) == 1 else ", ".join(map(letter, sorted(set(js))))


def account(grid: Grid, parts: list[tuple[str, int]]) -> str:
    """A sentence for a display: which cells were read, and as what."""
    rows = grid.body if grid.moved else [min(grid.body), max(grid.body)]
    lines = [grid.place(i, j)[0] for i in rows for _, j in parts[:2]] or [0]
    used = (f"{role} from {grid.headings[j]!r} ({_label(grid, j)})" for role, j in parts)
    text = f"Read from {grid.source}, rows {min(lines)} to {max(lines)}: {'; '.join(used)}."
    return re.sub(r"'' \((.*?)\)", r"column \1", text)
