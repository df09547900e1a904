"""Find a parameter table in a sheet, and the part that each of its columns plays."""

import re
from dataclasses import replace
from itertools import product
from typing import Any

from cstm.files.cells import Cell, as_text, is_missing, readings, words
from cstm.files.grid import Grid
from cstm.files.naming import Question, find, matching, name_of, quoted
from cstm.files.parameter_distributions import ARGUMENTS, canonical, family_in

LIMIT = r"(\d|ci|bound|limit|value|estimate|range|dsa|owsa)*"
DRAWN = "live|psa|sampled|probabilistic|random|drawn"  # the cell that a PSA overwrites
ROLES = {
    "name": ["(parameter|param|variable)?name", "parameters?|param|variable|input"],
    "value": ["values?|base(case|line)?(value)?", "(point)?estimate|deterministic", "mean"],
    "low": [f"{LIMIT}(low|lower|lo|lb|lci){LIMIT}", f"min(imum)?{LIMIT}"],
    "high": [f"{LIMIT}(high|upper|hi|ub|uci){LIMIT}", f"max(imum)?{LIMIT}"],
    "distribution": ["(psa|probability)?dist(r|n|ribution)?(type|name|(for|in)?psa)?"],
    "description": ["desc(ription)?", "label|definition|parameter", "notes?|comments?"],
    "unit": ["units?(ofmeasure(ment)?)?"],
}
UNNAMED = re.compile(r"(dist)?(arg|argument|par|parm|param|parameter|p)([1-3])")


def find_table(grid: Grid, named: dict[str, Any]) -> tuple[Grid, bool]:
    """The table, turned if its names run across the top, and whether it is surely one."""
    given = {role: [words(str(x)).replace(" ", "")] for role, x in named.items() if x}
    turned = _turned(grid)
    for table, known in ((x, y) for y in (ROLES | given, ROLES) for x in (grid, turned)):
        for i, row in enumerate(table.rows[:100]):
            if matching(row, known["name"]) and matching(row, known["value"]):
                return _below(table, i), True
    unlabelled = len(turned.rows) > 2 and matching(turned.rows[0], [r"row\d+"])
    if unlabelled and all(readings(row[1]) for row in turned.rows[1:]):
        return _below(turned, 0), False
    rows = grid.rows[:100]
    first = next((i for i, x in enumerate(rows) if len(x) > 1 and any(map(readings, x[1:]))), 0)
    known, tops = ROLES | given, [i for i, row in enumerate(rows[: first + 1]) if len(row) > 1]
    titled = [i for role in ("name", "value") for i in tops if matching(rows[i], known[role])]
    # A row of data may say "param" too, but has fewer words.
    titled.sort(key=lambda i: -sum(x != "" and not readings(x) for x in rows[i]))
    texts = [sum(x != "" for x in row) for row in rows[:first]] or [0]
    return _below(grid, [*titled, texts.index(max(texts)) if max(texts) > 1 else -1][0]), False


def _below(grid: Grid, top: int) -> Grid:
    headings = list(map(as_text, grid.rows[top])) if top >= 0 else [""] * max(map(len, grid.rows))
    body = [i for i in range(top + 1, len(grid.rows)) if top < 0 or grid.rows[i] != grid.rows[top]]
    return replace(grid, headings=headings, body=body)


def _turned(grid: Grid) -> Grid:
    """Rows as columns, under the labels at their left, or else under "row 2" and so on."""
    wide = [i for i, row in enumerate(grid.rows[:100]) if sum(x != "" for x in row) > 1] or [0]
    js = [j for j in range(len(grid.rows[wide[0]])) if any(grid.cell(i, j) != "" for i in wide)]
    labels = [grid.cell(i, js[0]) for i in wide]
    if labels[0] == "" or not any(map(readings, labels)):
        js = js[1:]
    if any(map(readings, labels)) or (len(wide) == 2 and labels[0] == ""):
        labels = [f"row {grid.lines[i]}" if len(wide) > 2 else "value" for i in wide]
    rows: list[list[Cell]] = [["name", *labels[1:]], *([grid.cell(i, j) for i in wide] for j in js)]
    moved = {(a, b): (grid.lines[i], j) for a, j in enumerate(js, 1) for b, i in enumerate(wide)}
    sound = not any(map(readings, grid.rows[wide[0]])) and all(
        len(grid.rows[i]) <= len(grid.rows[wide[0]]) for i in wide
    )
    return replace(grid, rows=rows if sound else [], lines=[0] * len(rows), moved=moved)


def find_roles(grid: Grid, named: dict[str, Any]) -> dict[str, int]:
    """The column for each of `ROLES` that the table has."""
    at = {x: find(grid, named[x]) for x in ROLES if named.get(x) is not None}
    every = range(len(grid.headings))
    if grid.headings == ["", ""] and not named and all(readings(x) for x in grid.column(1)):
        at = {} if any(map(readings, grid.column(0))) else {"name": 0, "value": 1}
    free = [j for j in every if j not in at.values()]
    numeric = [j for j in every if any(map(readings, grid.column(j)))]

    def ask(problem: str, **answer: Any) -> Question:
        return Question(grid, problem, columns=named | answer)

    for role in (x for x in ROLES if x not in named and x not in at):
        fits = matching([x if j in free else "" for j, x in enumerate(grid.headings)], ROLES[role])
        if role == "value" and fits:  # only "Discounted value" and the like can rival "Value"
            exact = matching([grid.headings[fits[0]]], ROLES["value"][:1])
            limits = "|".join([*ROLES["low"], *ROLES["high"], "pvalue", f".*({DRAWN}).*"])
            rival = "(?=.*disc)" if exact else f"(?!({limits})$)"
            like = matching(grid.headings, [f"{rival}.*(value|basecase).*"])
            fits += [j for j in like if j in free and j in numeric and j not in fits]
        if len(fits) > 1 and role != "description":
            problem = f"{quoted(grid.headings[j] for j in fits)} could each be the {role}."
            raise ask(problem, **{role: name_of(grid, fits[0])})
        for j in fits[:1]:
            at[role] = free.pop(free.index(j))
    # Distributions that were passed over would leave a PSA with no uncertainty.
    for j in free if "distribution" not in at | named else ():
        if set(map(family_in, grid.column(j))) - {"", "fixed"}:
            filled = [x for x in grid.column(j) if not is_missing(x)]
            drawn = [x for x in filled if family_in(x) or "(" in str(x)]
            guess = name_of(grid, j) if 2 * len(drawn) >= len(filled) else None
            problem = f"is {grid.headings[j]!r} the distribution? If none is, say None."
            raise ask(problem, distribution=guess)
    if "name" not in at:
        texts = [[as_text(x) for x in grid.column(j)] for j in every]
        j = max(
            free or [0],
            key=lambda j: (j not in numeric, len(set(texts[j])) - " ".join(texts[j]).count(" ")),
        )
        raise ask("which column holds the names?", name=name_of(grid, j))
    if "value" in at or ("value" in named and "distribution" in at):
        return at
    # Numbers to the left of the names only count the rows.
    js = [j for j in free if j in numeric and j > at["name"]]
    numbers = [name_of(grid, j) for j in js]
    after = min(js, default=99) > at.get("distribution", 99)
    if not after or any(_type_of(grid, j) for j in js):
        raise ask("which column holds the values?", **({"value": numbers[0]} if js else {}))
    answer: dict[str, Any] = {"value": None}
    unclear = {"a", "alpha"} if len(js) == 2 else set()  # a gamma's beta is a scale or a rate
    if len(js) > 1 and canonical(grid.headings[js[0]]) not in ARGUMENTS - unclear:
        families = set(map(family_in, grid.column(at["distribution"])))
        answer["arguments"] = numbers[:3]
        answer |= {"scale": numbers[1]} if "gamma" in families else {}
        answer |= {"meanlog": numbers[0], "sdlog": numbers[1]} if "lognormal" in families else {}
    problem = "which column holds the values? With None, each is its distribution's mean."
    raise ask(f"{problem} A gamma's second argument may be a 'scale' or a 'rate'.", **answer)


def _type_of(grid: Grid, j: int) -> list[int]:
    """The column that says, row by row, which argument column `j` is: "type par1" for "par1"."""
    own = re.escape(words(grid.headings[j]).replace(" ", ""))
    found = matching(grid.headings, [f"(type|name)(of)?{own}|{own}(type|name)"])
    return [k for k in found if own and ARGUMENTS & {canonical(str(x)) for x in grid.column(k)}]


def find_arguments(
    grid: Grid, at: dict[str, int], named: dict[str, Any]
) -> dict[int, dict[int, list[str]]]:
    """By row and column, the names that a further argument may have. A blank goes by its order."""
    listed = named.get("arguments") or []
    names = {find(grid, x): [""] for x in ([listed] if isinstance(listed, str) else listed)}
    for role in (x for x in named if x in ARGUMENTS - ROLES.keys() and named[x] is not None):
        names.setdefault(find(grid, named[role]), []).insert(0, role)
    headings = sorted((canonical(x), j) for j, x in enumerate(grid.headings))
    taken = {*at.values(), *names}
    for x, j in headings:
        if j not in taken and x not in named and (x in ARGUMENTS or UNNAMED.fullmatch(x)):
            names[j] = [x if x in ARGUMENTS else ""]
    types = {j: k for _, j in headings if j != at["name"] for k in _type_of(grid, j)}
    found = {i: dict(names) for i in grid.body}
    for i, (j, k) in product(grid.body, types.items()):
        if not is_missing(grid.cell(i, k)):
            found[i][j] = [canonical(str(grid.cell(i, k)))]
    return found
