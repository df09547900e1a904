"""Parameter tables, as analysts keep them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cstm.errors import ModelError
from cstm.files import parameter_distributions as families
from cstm.files import parameter_units as units
from cstm.files.cells import NOTE, is_missing, is_percent, readings, words
from cstm.files.grid import Grid, decimal_marks
from cstm.files.load import Source, load
from cstm.files.naming import Question, account, asks, name_of, only, quoted, roles
from cstm.files.parameter_columns import ROLES, find_arguments, find_roles, find_table
from cstm.inputs.distributions import dirichlet
from cstm.inputs.parameter_table import ParameterTable

WAYS_ROUND = (
    "To leave out a column, give None for its part in columns=. To leave out or "
    "mend rows, read the file with pandas and give the DataFrame."
)
Groups = dict[object, dict[int, float]]  # the counts of each Dirichlet distribution, by row


@asks
def read_parameters(
    path: Source,
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    columns: Mapping[str, Any] | None = None,
) -> ParameterTable:
    """Read a table of parameters. In doubt, it shows a call that works.

    It needs a ``name`` and a ``value``, and may have ``low``, ``high``, ``distribution``,
    ``description`` and ``unit``. A distribution is written like ``gamma(mean=2000, sd=200)``, or
    as a name with its arguments in further columns.

    Parameters
    ----------
    path : str, Path or DataFrame
    sheet : str, optional
        The name of a sheet, if several hold parameters.
    encoding : str, optional
        The code page of a text file that is neither Unicode nor Western European.
    columns : mapping, optional
        A heading or letter for any part above, or for an argument such as "sd"; None for no
        column; a list for "arguments" in order. With no value, each distribution gives its mean.

    Examples
    --------
    >>> file = getfixture("tmp_path") / "inputs.csv"
    >>> _ = file.write_text("Name;Wert;Low;High\\nc_drug;1200;900;1500\\np_HS;2,5%;;")
    >>> table = read_parameters(file, columns={"value": "Wert"})
    >>> table.values, table.ranges
    ({'c_drug': 1200, 'p_HS': 0.025}, {'c_drug': (900, 1500)})
    """
    named = roles(columns, dict.fromkeys([*ROLES, "arguments", *sorted(families.ARGUMENTS)]))
    tables = dict(find_table(grid, named) for grid in load(path, sheet, encoding))
    grid = only(list(tables), tables.get)
    at = find_roles(grid, named)
    skipped = _keep_parameters(grid, at)
    further = find_arguments(grid, at, named) if "distribution" in at else {}
    scaled = [role for role in ("value", "low", "high") if role in at]
    for i, j in ((i, at[role]) for i in grid.body for role in scaled):
        with grid.noting():
            if not is_missing(grid.cell(i, j)):
                units.apply(grid, i, j, at)
    numbers = {role: grid.numbers(at[role], required=role == "value") for role in scaled}
    limits = [at[role] for role in ("low", "high") if role in at]
    table, groups = ParameterTable({}, {}, {}), Groups()
    unusable = replace(grid, faults={})  # faults that only a PSA would meet
    for k, i in enumerate(grid.body):
        x, a, b = (numbers[y][k] if y in at else np.nan for y in ("value", "low", "high"))
        with grid.noting(i, at.get("value", at["name"])):
            if not (name := grid.text(i, at["name"])) or name in table.values:
                problem = f"{name!r} is given twice." if name else "the name is missing."
                raise grid.error(i, at["name"], problem)
            table.values[name] = table._distributions[name] = _plain(x)
            if "description" in at and not is_missing(grid.cell(i, at["description"])):
                table._descriptions[name] = grid.text(i, at["description"])
            if not np.isnan(a + b):
                table.ranges[name] = _plain(a), _plain(b)
            if further and (np.isfinite(x) or "value" not in at):
                with unusable.noting(i, at["distribution"], f"for {name!r}, "):
                    _distribution(unusable, i, name, at, further[i], table, groups)
            if sum(not is_missing(grid.cell(i, j)) for j in limits) == 1:
                raise ModelError(f"{name!r} needs both low and high, or neither.")
            if (x := table.values[name]) < a or x > b:
                raise ModelError(f"{name!r} is {x:g}, outside its range from {a:g} to {b:g}.")
    for members in groups.values():
        with unusable.noting(min(members), at["distribution"]):
            _dirichlet({grid.text(i, at["name"]): x for i, x in members.items()}, table)
    if grid.faults or "value" not in at:
        grid.faults |= unusable.faults
        grid.report(WAYS_ROUND)
    parts = [*at.items(), *{("arguments", j): None for x in further.values() for j in x}]
    cells = grid.column(at.get("value", 0))
    percent = [x for x, cell in zip(table.values, cells, strict=True) if is_percent(cell)]
    notes = [account(grid, parts), *["Values are the distributions' means."] * ("value" not in at)]
    notes += [f"Percentages, divided by 100: {quoted(percent)}."] * bool(percent)
    others = sorted(set(range(len(grid.headings))) - {j for _, j in parts})
    unread = [name_of(grid, j) for j in others if any(map(readings, grid.column(j)))]
    notes += [f"Columns of numbers not read: {quoted(unread)}."] * bool(unread)
    notes += [f"Passed over: {quoted(skipped)}."] * bool(skipped)
    return replace(table, _source=" ".join(notes), _faults=tuple(unusable.faults))


def _plain(x: float) -> float:
    return int(x) if np.isfinite(x) and x % 1 == 0 and abs(x) < 1e15 else float(x)


def _keep_parameters(grid: Grid, at: dict[str, int]) -> list[str]:
    """Leave notes and the headings of sections out of the body. Return any worth a mention."""
    names = {i: str(grid.cell(i, at["name"])) for i in grid.body}
    notes = {i: x for i, x in names.items() if x.startswith(("#", "*")) or NOTE.match(x)}
    names = {i: x for i, x in names.items() if i not in notes}
    data = [at[x] for x in ("value", "low", "high", "distribution") if x in at]
    bare = {i for i in names if all(grid.cell(i, j) == "" for j in data)}
    lone = {i for i in names if sum(x != "" for x in grid.rows[i]) == 1}
    bare |= {i for i in lone if grid.cell(i, data[0]) == ""}
    # A name alone heads a section if it is in words, and would otherwise have more beside it.
    prose = re.compile(r"[^\W_a-z][^\W\d_A-Z]+$|[A-Z]{4,}$|.*[ :]").match
    coded = len(at) > 2 or not any(prose(x) for i, x in names.items() if i not in lone)
    labels = {i: x for i, x in names.items() if i in lone and coded and prose(x)}
    grid.body = [i for i, x in names.items() if i not in labels and (x or i not in bare)]
    if not grid.body:
        raise Question(grid, "there are no parameters below the headings.")
    for i in grid.body if grid.delimiter and "distribution" in at else ():
        # Typed by hand, beta(30, 170) has no quotes to keep it in one cell.
        row, j = grid.rows[i], at["distribution"]
        while j + 1 < len(row) and str(row[j]).count("(") > str(row[j]).count(")"):
            row[j : j + 2] = [f"{row[j]}{grid.delimiter} {row[j + 1]}"]
    grid.check_widths(len(grid.headings))
    j = at.get("value", len(grid.headings))
    after = words("".join(grid.headings[j + 1 :]))
    if grid.delimiter == "," and re.match("desc|note|source|unit", after):
        for i in grid.body:
            x = f"{grid.cell(i, j)},{grid.cell(i, j + 1)}"
            if re.fullmatch(r"\D?\d{1,3},\d{3}|0,\d+", x):
                grid.note(i, j, f"if {x} is one number, it needs quotes.")
    return [*labels.values(), *(x for i, x in notes.items() if any(map(readings, grid.rows[i])))]


def _distribution(
    grid: Grid,
    i: int,
    name: str,
    at: dict[str, int],
    further: dict[int, list[str]],
    table: ParameterTable,
    groups: Groups,
) -> None:
    """Add row `i`'s distribution to the table, and its mean too if the row has no value."""
    j, value = at["distribution"], table.values[name]
    text = grid.text(i, j)
    family, parts = families.parse("fixed" if is_missing(text) else text)
    own, cells = " ".join(families.FORMS[family]).split(), []
    for k, keys in ((k, x) for k, x in further.items() if not is_missing(grid.cell(i, k))):
        keys = [families.canonical(x, family) for x in keys]
        key = next((x for x in keys if x in own), keys[-1])
        if key in units.ARGUMENTS:
            units.apply(grid, i, k, at)
        cells.append((key, grid.cell(i, k), k))
    # A group or a mean may be there for other reasons.
    if (parts or is_missing(text)) and any(
        key not in ("group", "mean") and 0 not in readings(x).values() for key, x, _ in cells
    ):
        raise ModelError("further columns hold arguments, so this must be a family's name alone.")
    if parts or (family == "fixed" and "value" in at):
        cells = [(key, x, j) for key, x in parts] + [x for x in cells if x[0] == "group"]
    group = next((x for key, x, _ in cells if key == "group"), None)
    marks = decimal_marks(x for _, x in parts)
    marks = marks if len(marks) == 1 else set()
    # The word "value" stands for the row's value, so that the two cannot drift apart.
    given = [
        (key, value if words(x) == "value" else grid.number(i, k, x, marks))
        for key, x, k in cells
        if key != "group"
    ]
    if family == "dirichlet":
        member, count = _member(group, given, groups)
        groups.setdefault(member, {})[i] = count
        label = "" if isinstance(member, tuple) else f"group={member}, "
        table._written[name] = f"dirichlet({label}count={count:g})"
        return
    arguments = families.name_arguments(family, given)
    for key, x, k in cells if "value" in at else ():
        if key in units.ARGUMENTS or (not key and family != "beta"):
            units.check(grid, i, k, x, at["value"])
    if family == "fixed":
        if "value" not in at:
            value = _plain(arguments.get("value", np.nan))
            table.values[name] = table._distributions[name] = value
        if np.isnan(value):
            raise ModelError("it has neither a value nor a distribution.")
        if arguments not in ({}, {"value": value}):
            raise ModelError(f"{text} differs from the value, {value:g}.")
        return
    low, high = table.ranges.get(name, (np.nan, np.nan))
    known = {"mean": value, "mode": value, "low": low, "high": high}
    arguments = families.complete(family, arguments, bool(parts), known)
    made = table._distributions[name] = families.build(family, arguments)
    table._written[name] = f"{family}({', '.join(f'{k}={x:.10g}' for k, x in arguments.items())})"
    table.values[name] = value if "value" in at else _plain(float(f"{made.mean():.14g}"))
    families.check_agrees(made, table.values[name])


def _member(group: object, given: list[tuple[str, float]], groups: Groups) -> tuple[object, float]:
    """A row's Dirichlet group and count. A list of counts is dealt to the rows that repeat it."""
    counts = tuple(x for key, x in given if key in ("", "count"))
    if len(counts) == 1 and group is not None:
        return words(str(group).casefold()), counts[0]
    if len(counts) < 2:
        raise families.unclear("dirichlet")
    dealt = sum(len(x) for key, x in groups.items() if isinstance(key, tuple) and key[0] == counts)
    return (counts, dealt // len(counts)), counts[dealt % len(counts)]


def _dirichlet(counts: dict[str, float], table: ParameterTable) -> None:
    table._distributions[tuple(counts)] = dirichlet(list(counts.values()))
    total, values = sum(counts.values()), table.values
    values |= {name: count / total for name, count in counts.items() if np.isnan(values[name])}
    if abs((added := sum(values[x] for x in counts)) - 1) > 0.011 or len(counts) < 2:
        problem = "a Dirichlet group needs two or more values that add up to 1"
        raise ModelError(f"{problem}, but {', '.join(counts)} give {added:g}.")
    for name, count in counts.items():
        del table._distributions[name]
        if 0 < count < total:
            marginal = families.build("beta", {"alpha": count, "beta": total - count})
            families.check_agrees(marginal, values[name])
        elif values[name] != count / total:
            raise ModelError(f"a count of {count:g} in {total:g} cannot give {values[name]:g}.")
