"""PSA results from other programs, or from `PSA.save`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cstm.errors import ModelError, unknown
from cstm.files import psa_columns as which
from cstm.files.cells import THOUSANDS
from cstm.files.grid import Grid
from cstm.files.load import Source, load
from cstm.files.naming import Question, account, asks, find, matching, only, roles
from cstm.files.psa_draws import Side, find_draws, read_draws, results, same_draws
from cstm.files.psa_headings import INCREMENT, OUTCOMES, SAVING, are_harms, compares, said
from cstm.files.psa_saved import is_saved, read_saved
from cstm.results.psa import PSA


@asks
def read_psa(
    cost: Source | Mapping[str, Source],
    effect: Source | None = None,
    parameters: Source | None = None,
    *,
    sheet: str | Mapping[str, str] | None = None,
    encoding: str | None = None,
    lower_is_better: bool | None = None,
    columns: Mapping[str, Any] | None = None,
    strategies: Mapping[str, Any] | None = None,
) -> PSA:
    """Read the results of a PSA from another program. In doubt, it shows a call that works.

    For a file from `PSA.save`, give its path alone. It comes back as it was saved.

    Parameters
    ----------
    cost, effect : str, Path or DataFrame
        Two tables, with a row for each draw and a column for each strategy. Or give `cost`
        alone: one table that holds both, or a mapping from each strategy to its own.
    parameters : str, Path or DataFrame, optional
        The inputs, with a row for each draw and a column for each parameter.
    sheet : str or mapping, optional
        The name of a sheet, or one for each table: ``{"cost": "Costs", "effect": "QALYs"}``.
    encoding : str, optional
        The code page of text files that are neither Unicode nor Western European.
    lower_is_better : bool, optional
        True if the effects are harms, such as DALYs.
    columns : mapping, optional
        A heading or letter for "cost", "effect", "strategy" or "draw".
    strategies : mapping, optional
        By strategy, the headings or letters of its ``(cost, effect)``, or of its net benefit
        alone. ``(0, 0)`` is the comparator in a table of increments, with `columns` if need be.

    Examples
    --------
    >>> file = getfixture("tmp_path") / "psa.csv"
    >>> _ = file.write_text("dE,dC\\n0.5,90\\n0.7,110")
    >>> read_psa(file, strategies={"Old": (0, 0), "New": ("dC", "dE")}).cost.mean().to_dict()
    {'Old': 0.0, 'New': 100.0}
    """
    others = (effect, parameters, sheet, columns, strategies)
    if all(x is None for x in others) and is_saved(cost):
        return read_saved(cost, encoding, lower_is_better)
    named = roles(columns, ["cost", "effect", "strategy", "draw"])
    each = isinstance(cost, Mapping)
    paths: dict[str, Any] = {"cost": cost, "effect": effect}
    paths = dict(cost) if isinstance(cost, Mapping) else paths
    sheets = sheet if isinstance(sheet, Mapping) else dict.fromkeys([*paths, "parameters"], sheet)
    for role in sheets.keys() - {*paths, "parameters"}:
        raise ModelError(f"sheet: {unknown('file', role, [*paths, 'parameters'])}")
    if each and (not paths or effect is not None or strategies is not None):
        problem = "A file for each strategy must hold both its costs and its effects"
        raise ModelError(f"{problem}, so leave out effect= and strategies=, and use columns=.")
    if not each and effect is None:
        paths["effect"] = cost if isinstance(sheet, Mapping) and "effect" in sheet else None

    def table(role: str, path: Source) -> Grid:
        if is_saved(path):
            raise ModelError(
                f"{path} was written by psa.save, and holds a whole PSA. "
                "Give it alone: read_psa(path)."
            )
        found = [find_draws(x) for x in load(path, sheets.get(role), encoding)]
        titled = {said([x.sheet]): x.sheet for x in found[::-1] if x.body}
        titled = {x: y for x, y in titled.items() if x in paths and (x == role or effect is None)}
        given = {x: y for x, y in sheets.items() if y}
        grid = only(found, lambda x: x.body, lambda first: {role: first} | titled | given)
        if not grid.body:
            raise ModelError(f"{grid.source} has no rows of numbers, one for each draw.")
        return grid

    grids = {role: table(role, path) for role, path in paths.items() if path is not None}
    by, sides, comparator = None, list[Side](), None
    if isinstance(strategies, Mapping) and list(strategies.values()) in ([(0, 0)], [[0, 0]]):
        (comparator,) = strategies
    if each:
        for role in OUTCOMES:
            sides.append({x: (y, which.one_column(y, role, named)) for x, y in grids.items()})
        for x in grids.values():
            if any(len(set(x.column(j))) > 1 for j in matching(x.headings, which.STRATEGY)):
                raise Question(x, "it holds several strategies, so give it alone.")
    else:
        a, b = grids["cost"], grids.get("effect", grids["cost"])
        if a is b and (strategies is None or comparator is not None):
            by = which.strategy_column(a, named)
        if by is not None:
            sides = _stacked(a, named, comparator is not None)
        elif strategies is not None:
            sides = _as_named(a, b, named, strategies)
        else:
            sides = _as_headed(a, b, paths, named)
    _check_headings(sides, paths, lower_is_better, each or bool(named or strategies))
    costs, effects = (read_draws(side, by, named) for side in sides)
    effects = same_draws(costs.index, effects, next(iter(sides[1].values()))[0].source)
    if comparator is not None:
        if comparator in costs:
            raise Question(a, f"{comparator!r} has rows of its own.", strategies=None)
        for frame in costs, effects:
            frame.insert(0, comparator, 0.0)
    # A net benefit is kept as a negative cost, which is the same at every threshold.
    benefits = [x for x, y in (strategies or {}).items() if not isinstance(y, tuple | list)]
    costs[benefits] *= -1
    used = {x: [] if by is None else [("strategy", by)] for x in grids.values()}
    first = "net benefit (minus the cost)" if benefits else "cost"
    for role, side in zip((first, "effect"), sides, strict=True):
        for name, (grid, j) in side.items():
            used[grid] += [] if j is None else [(f"{role} of {name}" if name else role, j)]
    notes, inputs = [account(*x) for x in used.items()], None
    if parameters is not None:
        grid = table("parameters", parameters)
        side = {grid.headings[j]: (grid, j) for j in results(grid)}
        if "" in side or not 0 < len(side) == len(results(grid)):
            raise Question(grid, "it needs a row of headings that name each parameter once.")
        inputs = same_draws(costs.index, read_draws(side, None, {}), grid.source)
        notes.append(f"Parameters from {grid.source}.")
    psa = PSA(costs.reset_index(drop=True), effects, inputs, lower_is_better=lower_is_better)
    psa._source = " ".join(notes)
    return psa


def _stacked(grid: Grid, named: dict[str, Any], comparator: bool) -> list[Side]:
    """The costs and effects of a table with a row for each draw and strategy."""
    cost, effect = (which.one_column(grid, role, named) for role in OUTCOMES)
    increments = compares(grid.headings[cost], f"{INCREMENT}|^i ?cost")
    if increments and not comparator and grid.glance(cost).all():
        problem = "these are increments, and their comparator has no rows."
        raise Question(grid, problem, strategies={"Comparator": (0, 0)})
    return [{"": (grid, cost)}, {"": (grid, effect)}]


def _as_named(a: Grid, b: Grid, named: dict[str, Any], strategies: Any) -> list[Side]:
    given = strategies if isinstance(strategies, Mapping) else {}
    pairs = {x: tuple(y) if isinstance(y, tuple | list) else (y, 0) for x, y in given.items()}
    forms = {isinstance(y, tuple | list) for x, y in given.items() if pairs[x] != (0, 0)}
    if len(forms) != 1 or set(map(len, pairs.values())) != {2} or named.keys() - {"draw"}:
        problem = "strategies= needs (cost, effect) for each name, and no columns=."
        raise Question(a, problem, strategies=None)
    return [
        {x: (t, None if y[k] == 0 else find(t, y[k], "strategies")) for x, y in pairs.items()}
        for k, t in enumerate((a, b))
    ]


def _as_headed(a: Grid, b: Grid, paths: dict[str, Any], named: dict[str, Any]) -> list[Side]:
    """The costs and effects of tables with a column for each strategy."""
    if a is not b and (a.source, a.rows) == (b.source, b.rows):
        raise Question(a, "cost and effect are the same table.", effect=None, sheet=a.sheet or None)
    tables = dict(zip(dict.fromkeys((a, b)), paths.values(), strict=False))
    names = [x.sheet or Path(x.source).stem for x in tables]
    names = names if len(set(names)) == len(names) else ["Old", "New"]
    apart = Question(
        a,
        "it seems to hold one strategy. Give a table for each: {'Old': ..., 'New': ...}. "
        "Or for increments, give strategies={'Old': (0, 0), 'New': (cost, effect)}.",
        b,
        cost=dict(zip(names, tables.values(), strict=True)),
        effect=None,
        sheet={x: y.sheet for x, y in zip(names, tables, strict=True) if y.sheet} or None,
    )
    if named.keys() - {"draw"} or (a is not b and which.holds_both(a) and which.holds_both(b)):
        raise apart
    found = which.pair(a, b, apart)
    return [{x: (t, y[k]) for x, y in found.items()} for k, t in enumerate((a, b))]


def _check_headings(
    sides: list[Side], paths: dict[str, Any], lower_is_better: bool | None, named: bool
) -> None:
    """Ask if the headings, titles or names show that the numbers are something else."""
    a, b = (next(iter(x.values()))[0] for x in sides)
    costs, effects = ([x.headings[j] for x, j in side.values() if j is not None] for side in sides)
    # The title over a table, or its sheet's or file's name, may be all that says what it holds.
    about = [
        " ".join([x.sheet or x.source, *(str(y[0]) for y in x.rows[: x.body[0]][:-1])])
        for x in (a, b)
    ]
    says = [said(costs), said(effects)]
    known = [x or said([y]) for x, y in zip(says, about, strict=True)]
    doubt = not named and (says in (["effect", ""], ["", "cost"]))
    if not named and a is not b and known[0] != "cost" and known[1] != "effect":
        cost, effect = (sum(abs(x.glance(j or 0, 20)).sum() for x, j in y.values()) for y in sides)
        doubt = doubt or effect > 20 * cost > 0
    if known == ["effect", "cost"] or doubt:
        answer = {"cost": paths.get("effect"), "effect": paths.get("cost")}
        answer["sheet"] = {x: y.sheet for x, y in (("cost", b), ("effect", a)) if y.sheet} or None
        answer = {"columns": None, "strategies": None} if named else answer
        problem = "the costs and the effects seem to be swapped. Give the costs first."
        problem += " If they are not, name their columns in strategies=." * (not any(known))
        raise Question(a, problem, b, **answer)
    for x in filter(THOUSANDS.search, costs + effects):
        raise Question(a, f"{x!r} is scaled. Multiply it out and rename it, in a DataFrame.", b)
    if costs and all(map(SAVING.search, costs)):
        problem = "is a saving, not a cost. Change its sign and its name, in a DataFrame."
        raise Question(a, f"{costs[0]!r} {problem}")
    if lower_is_better is None and effects and are_harms(effects, about[1]):
        problem = "the effects look like harms. For DALYs averted, give lower_is_better=False."
        raise Question(b, problem, lower_is_better=True)
