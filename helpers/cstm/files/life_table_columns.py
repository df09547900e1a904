"""Find the columns of mortality in a sheet, and the sex, year and kind that each is for."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cstm.files.cells import Cell, Unreadable, as_text, is_missing, readings, words
from cstm.files.grid import Grid, letter
from cstm.files.life_table_ages import age_band
from cstm.files.naming import find, matching

AGE_HEADING = re.compile(
    r"x|(exact |attained |start )?ages?(group|grp|band|start|years)?"
    r"(?! specific|.* (months|weeks|days|id)\b)( \w+){0,6}"
)
SEXES = {
    "female": r"females?\b|\b(wom[ae]n|girls)\b|^[fw]$|\b[mq]x f$",
    "male": r"(?<!fe)males?\b|\b(m[ae]n|boys)\b|^m$|\b[mq]x m$",
    "total": r"both sexes|total population|\b(total|persons|both)( [mq]x)?$|^(t|all)$",
}
SYMBOLS = {"rate": r"(?<![a-z])n?m ?x", "prob": r"(?<![a-z])n?q ?x|^q$"}
KINDS = {"rate": r"\b(rates?|hazard)\b", "prob": r"\b(prob|probabilit\w+|risk)\b"}
NOT_MORTALITY = (
    r"\bn?[ldteap] ?x\b|^n$|surviv|(?<!the )living|expecta|number|lived|error|lower|upper"
    r"|margin|varian|\b(s ?e|s ?d|m e|moe|c ?[iv]|[lu]c[il]|std|var|index|id|code)\b"
)
# Beside a column that says "rate", these may be the mortality that is wanted.
CAUSES = r"^((all|other) causes?|background|general population)$"
UNITS = r"(no|number|years?|rate|probability|proportion|persons|per ?cent|per [\d ]+)?"
# Columns that say which table a row belongs to, when several are stacked.
KEYS = {
    "sex": "(sex|gender)(name)?",
    "year": "years?|period",
    "measure": "(indicator|measure|element)(name)?",
    "metric": "metric(name)?",
    "unit": "units?",
}


@dataclass(eq=False)
class Column:
    """One column of one table. What the file does not say is blank."""

    grid: Grid
    j: int
    age_j: int
    heading: str
    titles: list[str]  # the nearest first
    keys: dict[str, str]
    sex: str
    year: str
    kind: str
    likely: bool = False  # to be mortality
    survivors_j: int | None = None

    def ages(self) -> list[float]:
        return [(age_band(x, True) or [np.nan])[0] for x in self.grid.column(self.age_j)]


def sex_in(text: str) -> str:
    return _one_of(SEXES, text)


def kind_in(text: str) -> str:
    return _one_of(SYMBOLS, text) or _one_of(KINDS, text)


def year_in(text: str) -> str:
    text = re.sub(r"(?i)(modified|published|released|updated|source|©).*", "", text)
    found = set(re.findall(r"(?<!\d)((?:1[7-9]|2[01])\d\d)(?:(?:\W{1,3}| to )(\d{4}))?\b", text))
    return "-".join(filter(None, found.pop())) if len(found) == 1 else ""


def find_columns(grid: Grid, named: dict[str, Any]) -> list[Column]:
    """Each heading of ages with ages below it starts a table, which runs to the next."""
    tops = _tops(grid, named.get("age"))
    ends, done = [*(top for top, _ in tops.values()), len(grid.rows)][1:], 0
    found: list[Column] = []
    for (first, (top, ages)), end in zip(tops.items(), ends, strict=True):
        if rows := [i for i in range(first, end) if _holds_data(grid.rows[i], ages[0])]:
            units = [words(x) for j, x in enumerate(grid.rows[top]) if j not in ages and x != ""]
            if top > done and len(units) > 1 and all(re.fullmatch(UNITS, x) for x in units):
                top -= 1  # "Age" is in the row of units
            table = replace(grid, body=rows)
            found += _table(table, range(done, top), range(top, first), ages, named)
            done = rows[-1] + 1
    return list(_join_panels(found))


def _join_panels(columns: list[Column]) -> Iterator[Column]:
    """A table may go on in a second panel, beside the first or below it."""
    firsts: dict[object, Column] = {}
    for x in columns:
        y = firsts.setdefault((x.heading, x.sex, x.year, x.j - x.age_j, *x.keys.values()), x)
        grid, shift = y.grid, x.j - y.j
        if x is y or shift < 0 or not min(x.ages()) > max(y.ages()):
            yield x
            continue
        for i in x.grid.body:
            grid.body.append(k := len(grid.rows))
            grid.rows.append(grid.rows[i][shift:])
            grid.lines.append(grid.lines[i])
            grid.moved.update({(k, j): (grid.lines[i], j + shift) for j in (y.j, y.age_j)})


def guess_ages(grid: Grid) -> str:
    """The letter of the column that looks most like ages, and least like the rows' numbers."""

    def score(j: int) -> tuple[bool, int, float]:
        bands = (age_band(grid.cell(i, j), True) for i in range(len(grid.rows))[:500])
        ages = sorted({x[0] for x in bands if x and x[0] % 1 == 0}) or [1]
        steps = int(np.isin(np.diff(ages), (1, 4, 5, 10)).sum())
        return steps > 0 and ages[0] != 1 and ages[-1] < 131, steps, ages[-1]

    return letter(max(range(max(map(len, grid.rows))), key=score))


def _tops(grid: Grid, age: object) -> dict[int, tuple[int, list[int]]]:
    """By each table's first row: the row of its headings, and its columns of ages."""
    tops: dict[int, tuple[int, list[int]]] = {}
    heading = AGE_HEADING if age is None else re.compile(re.escape(words(str(age))))
    for j in range(max(map(len, grid.rows))) if re.fullmatch("[A-Z]{1,2}", str(age)) else ():
        if letter(j) == age and not any(age in row for row in grid.rows[:10]):
            data = (i for i, row in enumerate(grid.rows) if _holds_data(row, j))
            first = next((i for i in data if age_band(grid.cell(i, j), True)), 0)
            label = next(filter(None, (words(grid.cell(i, j)) for i in range(first)[:-6:-1])), "")
            tops, heading = {first: (max(first - 1, 0), [j])}, re.compile(re.escape(label))
    for i, row in enumerate(grid.rows):
        texts = [x if isinstance(x, str) and not re.fullmatch(r"[\d.,]*", x) else "" for x in row]
        ages = [j for j, x in enumerate(texts) if x and heading.fullmatch(words(x) or "-")]
        if age is None:
            ages = [j for j in ages if not (kind_in(texts[j]) or texts[j][-1].isdigit())]
        below = range(i + 1, min(i + 6, len(grid.rows))) if ages else ()
        first = next((k for k in below if _holds_data(grid.rows[k], ages[0])), -1)
        if first >= 0 and not (age is None and first in tops and words(row[ages[0]]) == "x"):
            tops[first] = i, ages
    return tops


def _table(
    grid: Grid, above: range, header: range, ages: list[int], named: dict[str, Any]
) -> Iterator[Column]:
    width = max(len(grid.rows[i]) for i in header or grid.body)
    grid.check_widths(width)

    def spread(i: int) -> list[str]:
        """A row in which each label also covers the blank cells to its right."""
        cells = [as_text(grid.cell(i, j)) for j in range(width)]
        if grid.delimiter.isspace() and grid.delimiter != "\t" and i in above and all(cells[:2]):
            return [" ".join(map(as_text, grid.rows[i]))] * width  # a sentence, split at spaces
        for j in range(1, width) if i != grid.body[0] - 1 else ():
            cells[j] = cells[j] or cells[j - 1]
        return cells

    labels, titles = ([spread(i) for i in reversed(part)] for part in (header, above))
    grid.headings = [" ".join(row[j] for row in labels[::-1] if row[j]) for j in range(width)]
    fits = {x: matching(grid.rows[header.start], [pattern]) for x, pattern in KEYS.items()}
    fits |= {x: [find(grid, named[x])] for x in named.keys() & KEYS}
    keys = {role: js[0] for role, js in fits.items() if js}
    skipped = {*ages, *keys.values()}
    if "year" in keys and not year_in(as_text(grid.column(keys["year"])[0])):
        del keys["year"]  # years of life
    if {"A(x)", "M(x)", "N(x)"} <= set(grid.headings):  # an actuary's M(x) is not a death rate
        skipped.add(grid.headings.index("M(x)"))
    groups: dict[tuple[str, ...], list[int]] = {}
    spelt: dict[tuple[str, ...], tuple[str, ...]] = {}
    key: tuple[str, ...] = ("",) * len(KEYS)
    for i in grid.body:  # a blank repeats the cell above, as in merged cells
        own = [as_text(grid.cell(i, keys[role])) if role in keys else "" for role in KEYS]
        key = tuple(x or previous for x, previous in zip(own, key, strict=True))
        groups.setdefault(spelt.setdefault(tuple(map(words, key)), key), []).append(i)
    starts = [a for a in ages if a - 1 not in ages]  # in "Age from, Age to", the first
    for key, group in groups.items():
        (sex, year, measure, metric, unit), columns = key, []
        for j in sorted(set(range(width)) - skipped):
            age_j = max((a for a in starts if a < j), default=ages[0])
            rows = [i for i in group if (grid.cell(i, age_j), grid.cell(i, j)) != ("", "")]
            parts = [x for x in [measure, metric, *(row[j] for row in labels)] if x]
            over = [x for row in titles for x in (row[j], " ".join(dict.fromkeys(row))) if x]
            if any(grid.cell(i, j) != "" for i in rows):
                column = Column(
                    *(replace(grid, body=rows), j, age_j, " ".join(parts), [unit, *over]),
                    keys=dict(zip(KEYS, key, strict=True)),
                    sex=_first(sex_in, [sex] if sex else [*parts, *over, grid.sheet]) or words(sex),
                    year=_first(year_in, [year] if year else [*parts, grid.sheet, *over]) or year,
                    kind=_kind(" ".join(parts), [*over, grid.sheet]),
                )
                columns.append(column)
        able = [x for x in columns if (x.heading or not header) and _has_numbers(x)]
        able = [x for x in able if not re.search(NOT_MORTALITY, words(x.heading))]
        best = [x for x in able if kind_in(x.heading)]
        best += [x for x in able if best and x not in best and re.search(CAUSES, words(x.heading))]
        best = best or [x for x in able if sex_in(x.heading) or year_in(x.heading)] or able
        for x in columns:
            x.likely = x in best
            same = (y for y in columns if (y.sex, y.year) == (x.sex, x.year))
            x.survivors_j = next((y.j for y in same if re.search(r"\bl[ (]?x\b", y.heading)), None)
            yield x


def _has_numbers(x: Column) -> bool:
    return any(readings(y) or isinstance(y, Unreadable) for y in x.grid.column(x.j))


def _kind(heading: str, titles: list[str]) -> str:
    """What the file says, unless it says two things: some call qx a "mortality rate"."""
    worded, titled = kind_in(heading), _first(lambda x: _one_of(SYMBOLS, x), titles)
    if worded and titled not in ("", worded):
        return _one_of(SYMBOLS, heading)
    return worded or titled or _first(kind_in, titles)


def _holds_data(row: list[Cell], j: int) -> bool:
    """Whether a row is neither a heading, a note nor a total."""
    age, rest = row[j] if j < len(row) else "", [x for x in row[:j] + row[j + 1 :] if x != ""]
    if age_band(age):  # unless it is the number of a footnote
        values = (readings(x) or is_missing(x) or isinstance(x, Unreadable) for x in rest)
        return not rest or any(values) or any(" " not in str(x) for x in rest)
    numbers = [x for x in rest if readings(x) and not re.fullmatch(r"\d{4}", as_text(x))]
    if age != "" and not isinstance(age, Unreadable) and not re.search(r"\d", as_text(age)):
        return False
    return 3 * len(numbers) >= len(rest) > 0 or bool(numbers and age_band(age, True))


def _one_of(patterns: dict[str, str], text: str) -> str:
    found = [name for name, pattern in patterns.items() if re.search(pattern, words(text))]
    return found[0] if len(found) == 1 else ""


def _first(read: Callable[[str], str], texts: list[str]) -> str:
    return next(filter(None, map(read, texts)), "")
