"""The rows of a PSA's results: where they start, how they are numbered, and which go together."""

import re
from collections import Counter
from collections.abc import Mapping
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from cstm.errors import ModelError
from cstm.files.cells import NOTE, Cell, Unreadable, as_text, is_missing, readings
from cstm.files.grid import Grid
from cstm.files.naming import find, matching

DRAW = (
    r"(psa)?(draw|sim|simulation|iter|iteration|run|sample|trial|rep|replicate|replication|row)s?"
    r"(no|nr|num|number|id|index)?"
)
INDEX = rf"{DRAW}|id|index|unnamed\d+"
# The costs or the effects: each strategy's table and column, where None stands for zeros.
Side = Mapping[str, tuple[Grid, int | None]]


def find_draws(grid: Grid) -> Grid:
    """Mark the rows of draws, if there are any, and the headings over them."""
    counts = [(sum(x != "" for x in row), sum(map(is_datum, row))) for row in grid.rows[:100]]
    width, usual = mode([x for x in counts if x[1]] or [(0, 1)])
    fits = (k == n or (n >= width and k >= min(usual, n / 2) and k) for n, k in counts)
    first = next((i for i, x in enumerate(fits) if x and (i or not grid.headings)), len(grid.rows))
    end = len(grid.rows)
    while end > first + 1 and _is_note(grid.rows[end - 1]):
        end -= 1
    grid.body = list(range(first, end))
    if len(grid.body) > 1 and not grid.headings and _starts_with_headings(grid, width):
        del grid.body[0]
    top = grid.body[0] - 1 if grid.body else 0
    used = [j for i in grid.body[:50] for j, x in enumerate(grid.rows[i]) if x != ""] or [0]
    headings = [grid.text(top, j) for j in range(len(grid.rows[top]))] if top >= 0 else []
    if not any(headings[min(used) + 1 :]) and len(set(used)) > 1:  # at most a title
        headings = []
    elif len(headings) == max(used) and grid.delimiter and _counts(grid.column(0)):
        headings.insert(0, "")  # R leaves out the heading of its row names
    grid.check_widths(len(headings) or max(used) + 1)
    grid.headings = headings + [""] * (max(used) + 1 - len(headings))
    return grid


def is_datum(cell: Cell) -> bool:
    """Whether a cell holds a number, or stands where one failed."""
    failed = isinstance(cell, Unreadable) or re.fullmatch(r"#[A-Z/0]+[!?]?|-?[Ii]nf", str(cell))
    return cell != "" and bool(readings(cell) or is_missing(cell) or failed)


def _is_note(row: list[Cell]) -> bool:
    return not any(map(is_datum, row)) or bool(NOTE.match(str(row[0])))


def _starts_with_headings(grid: Grid, width: int) -> bool:
    """Whether the first row of numbers is really headings, such as the 0, 1, 2 of pandas."""
    first = grid.body[0]
    cells = [as_text(x) for x in grid.rows[first] if x != ""]
    above = sum(x != "" for x in grid.rows[first - 1]) if first else 0
    if above < width and matching(cells[:1], [INDEX]):
        return True
    if above > 1 or not all(x.isdecimal() for x in cells):
        return False
    below = ([grid.cell(i, j) for i in grid.body[1:50]] for j in range(len(grid.rows[first])))
    parted = any(all(max(readings(x).values(), default=0) % 1 for x in y) for y in below)
    if (grid.cell(first, 0) == "" and _counts(grid.column(0)[1:])) or (
        parted and cells in ([str(k + n) for k in range(len(cells))] for n in (0, 1))
    ):
        return True
    if parted and len(grid.body) > 20:
        raise grid.error(first, 0, "is this a draw, or headings? Give the table as a DataFrame.")
    return False


def _counts(cells: list[Cell]) -> bool:
    """Whether the cells hold the whole numbers from 0 or 1 upwards, in any order."""
    if not cells or not all(as_text(x).isdecimal() for x in cells):
        return False
    values = np.sort(np.array(cells, dtype=float))
    return bool(values[0] <= 1 and (np.diff(values) == 1).all())


def results(grid: Grid) -> list[int]:
    """The columns that hold something other than the draws' numbers."""
    counters = _numbering(grid)
    return [j for j in _filled(grid) if j not in counters]


def read_draws(side: Side, by: int | None, named: dict[str, Any]) -> pd.DataFrame:
    """Draws by strategies. Column `by` may name each row's; a named index numbers the draws."""
    draws: dict[Grid, pd.Index] = {}
    for grid in dict.fromkeys(x for x, _ in side.values()):
        js = _numbering(grid) if by is None else matching(grid.headings, [DRAW, "id|index"])
        js = [find(grid, named["draw"])] if "draw" in named else js
        draws[grid] = _labels(grid, [j for j in js if (grid, j) not in side.values()])
    found = {
        x: pd.Series(0.0 if j is None else y.numbers(j), draws[y], name=j)
        for x, (y, j) in side.items()
    }
    for grid in draws:
        grid.report()
    if by is not None:
        return _by_strategy(grid, by, found[""])
    first = next(iter(draws.values()))
    aligned = {x: same_draws(first, y, side[x][0].source) for x, y in found.items()}
    return pd.DataFrame(aligned).set_axis(first)


def _filled(grid: Grid) -> list[int]:
    return [j for j, x in enumerate(grid.headings) if x or any(y != "" for y in grid.column(j, 50))]


def _numbering(grid: Grid) -> list[int]:
    """The columns that number the draws."""

    def numbers(j: int, leading: bool) -> bool:
        cells, heading = grid.column(j, 50), grid.headings[j : j + 1]
        if ((values := grid.glance(j, 50)) % 1 > 0).any():  # a strategy may be called Trial
            return False
        vague = matching(heading, ["|x|n|i|no|nr|number"]) and (leading or any(grid.headings))
        if matching(heading, [INDEX]) or (vague and not any(map(is_datum, cells))):
            return True
        rising = leading and len(cells) >= 10 and (np.diff(values) > 0).all()
        return bool(rising or (len(cells) >= (2 if vague else 10) and _counts(grid.column(j))))

    return [j for k, j in enumerate(_filled(grid)) if numbers(j, k == 0)]


def _labels(grid: Grid, columns: list[int]) -> pd.Index:
    """Each row's draw, from the most plainly headed of `columns`. Without one, it has no name."""
    if not columns:
        return pd.RangeIndex(len(grid.body))
    j = min(columns, key=lambda j: not matching(grid.headings[j : j + 1], [DRAW]))
    if readings(grid.cell(grid.body[0], j)):
        return pd.Index(grid.numbers(j), name="draw")
    names = [grid.text(i, j) for i in grid.body]
    for i, name in zip(grid.body, names, strict=True):
        if not re.search(r"\d", name) or "%" in name:
            grid.note(i, j, f"{name!r} does not number a draw.")
    return pd.Index(names, name="draw")


def _by_strategy(grid: Grid, j: int, values: pd.Series) -> pd.DataFrame:
    draws = values.index
    spelling: dict[str, str] = {}
    cells = pd.Series(grid.column(j), grid.body, dtype=object)
    texts = {x: grid.text(i, j) for i, x in cells.drop_duplicates().items()}
    texts = {cell: spelling.setdefault(x.casefold(), x) for cell, x in texts.items()}
    names = cells.map(texts).tolist()
    table = pd.DataFrame({"x": values.to_numpy(), "strategy": names})
    table["draw"] = draws if draws.name else table.groupby("strategy").cumcount()
    if "" in spelling:
        raise grid.error(grid.body[names.index("")], j, "the strategy is missing.")
    first = [i for i, x in zip(grid.body, names, strict=True) if x == names[0]]
    for n, heading in enumerate(grid.headings) if not draws.name else ():
        counts = list(Counter(grid.cell(i, n) for i in first).values())
        if len(counts) > 1 and min(counts) == max(counts) > 2 and n != values.name:
            problem = f"there is a set of draws for each {heading!r}. Choose one in a DataFrame."
            raise grid.error(first[0], n, problem)
    for k in np.flatnonzero(table.duplicated(["draw", "strategy"])):
        problem = f"{names[k]!r} has this draw twice. Choose one set of rows in a DataFrame."
        raise grid.error(grid.body[k], j, problem)
    wide = table.pivot(index="draw", columns="strategy", values="x").rename_axis(draws.name)
    for k in np.flatnonzero(table["draw"].isin(wide.index[wide.isna().any(axis=1)])):
        lacking = wide.loc[table["draw"][k]].isna().idxmax()
        raise grid.error(grid.body[k], j, f"this draw has no row for {lacking!r}.")
    wide = wide if wide.index.dtype == float else wide.loc[table["draw"].unique()]
    return wide[list(spelling.values())]


def same_draws(draws: pd.Index, table: Any, source: str) -> Any:
    """Put `table` in the order of `draws`: by draw number if both have one."""
    if len(table) != len(draws):
        raise ModelError(f"{source} has {len(table):,} draws, but the costs have {len(draws):,}.")
    for draw in table.index[table.index.duplicated()]:
        raise ModelError(f"{source} has the draw {as_text(draw)} twice.")
    labelled = [x for x in (draws, table.index) if x.name]
    if len(labelled) == 2 and draws.isin(table.index).all():
        return table.loc[draws].reset_index(drop=True)
    numbered = [x for x in labelled if x.dtype == float]
    # One program may count from 0 and another from 1.
    offset = len(numbered) == 2 and all(x[0] <= 1 and (np.diff(x) == 1).all() for x in numbered)
    if not offset and (len(labelled) == 2 or any(not x.is_monotonic_increasing for x in numbered)):
        raise ModelError(f"Cannot match the draws of {source} to the costs': their numbers differ.")
    return table.reset_index(drop=True)
