"""Choose among a file's columns of mortality, or ask."""

import re
from typing import Any

import numpy as np

from cstm.errors import Array, ModelError
from cstm.files.cells import as_text, readings, words
from cstm.files.grid import Grid
from cstm.files.life_table_columns import SYMBOLS, Column, find_columns, guess_ages, sex_in, year_in
from cstm.files.naming import Question, find_all, name_of, quoted

SHARES = (
    r"(percent\w*|share|proportion|fraction) of (all |total )?deaths"
    r"|proportion(ate|al) mortality|(mortality|cause) fraction"
    r"|^(?!annual|year).*deaths percent$"
)
FROM_SURVIVORS = "From survivors, work out qx = 1 - l(x + 1) / l(x) in a DataFrame, and give that."


def choose(
    grids: list[Grid], named: dict[str, Any], sex: object, year: object, kind: str | None
) -> list[Column]:
    """Narrow the columns to those of one population, or ask what is left to choose."""
    columns = _candidates(grids, named)
    if sex is not None and not sex_in(str(sex)):  # in another language, it may be a table's title
        titled = [x for x in columns if not x.sex and words(str(sex)) in map(words, x.titles)]
        columns, sex = (titled, None) if titled else (columns, sex)
    for role, given, read in ("sex", sex, sex_in), ("year", year, year_in):
        stated = list(dict.fromkeys(getattr(x, role) for x in columns if getattr(x, role)))
        for x in (x for x in columns if not getattr(x, role)):
            if any(getattr(y, role) for y in columns if y.grid.headings is x.grid.headings):
                problem = f"cannot tell which {role} {x.heading!r} is for."
                raise Question(x.grid, problem, columns=naming(_likeliest(columns), named))
        if given is not None:
            if not stated:
                _one_population(columns[0], named)
            wanted, grid = words(read(str(given)) or str(given)), columns[0].grid
            if not (columns := [x for x in columns if words(getattr(x, role)) == wanted]):
                problem = f"it has no {role} {given!r}. Choose {role}= from {quoted(stated)}."
                problem = problem if stated else f"it does not say which {role} it is for."
                raise Question(grid, problem, **{role: stated[0] if stated else None})
    left = {x: list(dict.fromkeys(getattr(y, x) for y in columns)) for x in ("year", "sex")}
    left = {"sheet": list(dict.fromkeys(x.grid.sheet for x in columns))} | left
    if len(left["sheet"]) == len(left["year"]) > 1:  # a sheet for each year is one choice
        del left["year"]
    kinds, grid = [x.kind for x in columns], columns[0].grid
    left["kind"] = list(SYMBOLS) if kind is None and "" in kinds else []
    if left := {role: x for role, x in left.items() if len(x) > 1}:
        choices = "; and ".join(f"{role}= from {quoted(x)}" for role, x in left.items())
        answer = {role: "prob" if role == "kind" else x[0] for role, x in left.items()}
        raise Question(grid, f"it leaves a choice open. Choose {choices}.", **answer)
    if kind and not {kind, ""} & set(kinds):
        raise Question(grid, f"it holds kind={kinds[0]!r}, not {kind!r}.", kind=None)
    columns = [x for x in columns if kind != "rate" or x.kind != "prob"]
    if len({x.kind or kind for x in columns}) < len(columns):
        problem = f"several columns could be the mortality: {quoted(x.heading for x in columns)}."
        best, titles = _likeliest(columns), set(columns[-1].titles)
        if len({x.j for x in columns}) == 1 and set(columns[0].titles) - titles:
            title = next(x for x in columns[0].titles if x not in titles)
            raise Question(grid, "there are several tables. Give sex= the title of one.", sex=title)
        if words(best.heading) == "deaths" and re.search("popul|exposure", problem.casefold()):
            raise Question(grid, "it holds counts. Divide deaths by population, in a DataFrame.")
        raise Question(grid, problem, columns=naming(best, named, kind))
    _one_population(columns[0], named)
    return columns


def _candidates(grids: list[Grid], named: dict[str, Any]) -> list[Column]:
    """The columns that were named, or else those that may hold mortality."""
    every = [x for grid in grids for x in find_columns(grid, named)]
    # Notes may hold a small table that is headed Age, but has none.
    every = [x for x in every if np.isfinite(x.ages()).any()]
    if not every:
        every = [x for grid in grids for x in find_columns(grid, {"age": guess_ages(grid)})]
        if not (every := [x for x in every if np.isfinite(x.ages()).any()]):
            raise ModelError(f"Found no life table in {grids[0].source}: it needs Age, in years.")
        x = max(every, key=lambda x: len(x.grid.body))
        answer = named | {"age": name_of(x.grid, x.age_j)}
        raise Question(x.grid, "which column holds the ages?", columns=answer)
    found = [x for x in every if x.likely and not named.keys() & SYMBOLS]
    for role in (x for x in SYMBOLS if x in named):
        if not (own := [x for x in every if x.j in find_all(x.grid, named[role])]):
            answer = {key: x for key, x in named.items() if key != role}
            problem = f"no column is called {named[role]!r}."
            raise Question(every[0].grid, problem, columns=answer or None)
        if any(x.likely and x.keys["measure"] for x in own):
            own = [x for x in own if x.likely]
        for x in own:
            x.kind = role
        found += own
    if not found:
        problem = "found no death rates (mx) or probabilities (qx). Name them with columns=."
        small = [x for x in every if 0 < x.grid.glance(x.j, 1)[0] < 0.5]
        answer = {"columns": naming(_likeliest(small), named)} if small else {}
        raise Question(every[0].grid, f"{problem} {FROM_SURVIVORS}", **answer)

    def is_share(x: Column) -> object:
        said = f"{x.keys['measure']} {x.keys['unit']}".strip(), x.heading
        counted = words(x.keys["metric"]) in ("percent", "number")
        return counted or any(re.search(SHARES, words(y.replace("%", " percent "))) for y in said)

    if all(map(is_share, found)):
        problem = "these are shares or numbers of deaths, which do not give the risk of dying."
        raise Question(found[0].grid, f"{problem} Get the rates from the same source.")
    return [x for x in found if not is_share(x)]


def _one_population(x: Column, named: dict[str, Any]) -> None:
    """Ask about a column that tells apart the rows for one age."""
    grid, ages = x.grid, x.grid.column(x.age_j)
    twins = [i for i, age in zip(grid.body, ages, strict=True) if age == ages[0]]
    for j in (j for j in range(len(grid.headings)) if len({grid.cell(i, j) for i in twins}) > 1):
        first = as_text(grid.cell(twins[0], j))
        role = "year" if first == year_in(first) else "sex"
        labels = len(set(grid.column(j))) <= len(twins) < len(ages) / 2 and first.isdecimal()
        if role == "year" or labels or not readings(first):
            problem = (
                f"ages repeat for each {grid.headings[j]!r}. If it is the {role}, say so in "
                "columns=. If not, choose the rows of one with pandas, and give the DataFrame."
            )
            answer = {} if x.keys[role] else {"columns": named | {role: name_of(grid, j)}}
            raise Question(grid, problem, **answer)


def naming(x: Column, named: dict[str, Any], kind: str | None = None) -> dict[str, Any]:
    kept = {role: name for role, name in named.items() if role not in SYMBOLS}
    age, role = name_of(x.grid, x.age_j), x.kind or kind or "prob"
    return {"age": age, **kept, role: name_of(x.grid, x.j)}


def excess(x: Column) -> Array:
    """The logarithm of each value over a typical adult death rate. It only shapes questions."""
    with np.errstate(all="ignore"):
        excess = np.log10(x.grid.glance(x.j) / (1e-4 * np.exp(0.077 * np.array(x.ages()))))
    return excess[np.isfinite(excess)] if np.isfinite(excess).any() else np.array([9.0])


def _likeliest(columns: list[Column]) -> Column:
    return min(columns, key=lambda x: min(np.abs(excess(x) - n).mean() + n / 9 for n in (0, 3, 5)))
