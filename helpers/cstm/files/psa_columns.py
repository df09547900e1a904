"""Which columns of a PSA's results are costs and effects, and of which strategy."""

import re
from collections import Counter
from difflib import get_close_matches
from itertools import permutations
from typing import Any

import numpy as np

from cstm.files import psa_headings as headings
from cstm.files.cells import readings
from cstm.files.grid import Grid
from cstm.files.naming import Question, find, matching, name_of, quoted
from cstm.files.psa_draws import is_datum, results
from cstm.files.psa_guesses import guess_column, guess_strategies
from cstm.files.psa_headings import OUTCOMES, compares, keys, plain, said

STRATEGY = ["strategy(name)?", "strategyid|arm|treatment|intervention|option|comparator"]


def outcomes(grid: Grid, role: str, wide: bool = False) -> list[int]:
    """The columns that look like a cost, or like an effect, other than comparisons."""
    filled = [j for j in range(len(grid.headings)) if any(map(is_datum, grid.column(j, 50)))]
    for pattern in OUTCOMES[role]:
        fits = [j for j in filled if re.search(pattern, plain(grid.headings[j]))]
        if totals := [j for j in fits if not compares(grid.headings[j])]:
            return [j for j in fits if not _is_comparison(grid, j, fits)] if wide else totals
    return []


def _is_comparison(grid: Grid, j: int, columns: list[int]) -> bool:
    """Whether a heading that says so is borne out, and is not a strategy's name."""
    if not compares(grid.headings[j]):
        return False
    totals = [k for k in columns if not compares(grid.headings[k])]
    own, *others = (headings.name_in(grid.headings[k]) for k in (j, *totals))
    nameless = not own and compares(plain(grid.headings[j], headings.IN_NAMES))  # Inc. cost
    names_two = sum(bool(x) and x <= own for x in others) > 1  # B vs A
    ratio = compares(grid.headings[j], headings.RATIO)
    return nameless or names_two or ratio or bool(_differences(grid, [j], totals))


def _only_totals(grid: Grid, columns: list[int]) -> bool:
    """Whether none of the columns may compare strategies, as "Delta B" may beside "B"."""
    own = {j: plain(grid.headings[j], headings.IN_NAMES) for j in columns}
    for j in (j for j in columns if compares(grid.headings[j])):
        named = headings.name_in(own[j]) and list(own.values()).count(own[j]) == 1
        if not named or compares(own[j]) or _is_comparison(grid, j, columns):
            return False
    return True


def _differences(grid: Grid, columns: list[int], among: list[int]) -> list[int]:
    """Those of `columns` that are one of the others minus another, but for rounding."""
    terms = {k: x for k in among[:30] if (x := grid.glance(k, 20)).any()}

    def is_difference(j: int) -> bool:
        own, others = grid.glance(j, 20), [x for k, x in terms.items() if k != j]
        near = (abs(x - y - own) <= 0.003 * abs(x) for x, y in permutations(others, 2))
        return bool(own.any() and any(map(all, near)))

    return list(filter(is_difference, columns))


def holds_both(grid: Grid) -> bool:
    own = [grid.headings[j] for j in results(grid)]
    return {said([x]) for x in own} >= set(OUTCOMES) or set(map(plain, own)) == {"c", "e"}


def one_column(grid: Grid, role: str, named: dict[str, Any]) -> int:
    """The only column that could be the cost, or the effect."""
    if role in named:
        return find(grid, named[role])
    own, found = grid.headings, outcomes(grid, role)
    for j, x in enumerate(map(plain, own)):  # disc_c beside cost, unless it is a discount rate
        short = re.search(headings.DISCOUNT, x) and re.search(OUTCOMES[role][-1], x)
        found += [j] if short and j not in found and len(set(grid.column(j, 50))) > 1 else []
    found = [j for j in found if "undisc" not in plain(own[j])] or found
    exact = [j for j in found if not plain(own[j], f"{headings.ANY}|{headings.PLAIN}")]
    others = (own[j] for j in found if j not in exact)
    if len(exact) == 1 and not any(headings.is_rival(own[exact[0]], x, own) for x in others):
        return exact[0]
    choices = f" It could be {quoted(own[j] for j in found)}." * bool(found)
    answer = named | {role: name_of(grid, guess_column(grid, role, found))}
    raise Question(grid, f"which column is the {role}?{choices}", columns=answer)


def strategy_column(grid: Grid, named: dict[str, Any]) -> int | None:
    """The column that names each row's strategy, if there is one."""
    if "strategy" in named:
        return find(grid, named["strategy"])
    sizes = [len(set(grid.column(j))) for j in range(len(grid.headings))]
    repeated = [j for j, n in enumerate(sizes) if 1 < n <= len(grid.body) / 2]
    costs = 1 if "cost" in named else len(outcomes(grid, "cost"))
    found = [j for j in matching(grid.headings, STRATEGY) if j in repeated or costs < 2]
    texts = [j for j in repeated if not any(map(readings, grid.column(j, 50)))]
    if len(found) != 1 and (doubts := found or texts * (costs < 2)):
        problem = f"does {grid.headings[doubts[0]]!r} name the strategy?"
        raise Question(grid, problem, columns=named | {"strategy": name_of(grid, doubts[0])})
    return found[0] if found else None


def pair(a: Grid, b: Grid, alone: Question) -> dict[str, tuple[int, int]]:
    """By strategy, its column of costs in `a` and of effects in `b`, which may be one table."""
    ours, theirs = (outcomes(a, x, wide=True) for x in OUTCOMES) if a is b else map(results, (a, b))
    costs, effects = [a.headings[j] for j in ours], [b.headings[j] for j in theirs]
    order = _order(costs, effects, by_position=a is not b)
    headed = [x for x in (costs, effects) if any(x)]
    sure = _only_totals(a, ours) and _only_totals(b, theirs)
    sure = sure and (a is b or not said(costs) or said(costs) != said(effects))
    pairs = [(j, theirs[k]) for j, k in zip(ours, order or (), strict=False)]
    cost_changes = _differences(a, [j for j, _ in pairs], ours)
    effect_changes = _differences(b, [k for j, k in pairs if j in cost_changes], theirs)
    changes = [(j, k) for j, k in pairs if k in effect_changes]
    problem = "cannot be sure which columns are the cost and the effect of each strategy."
    measures = (headings.are_measures(x, a is b) for x in headed)
    if order and headed and (any(measures) or _unlike(b, theirs)):
        problem += f" {quoted(headed[0])} could be horizons or other measures of one strategy."
        problem += " If so, give a table for each strategy, with columns=."
    elif changes:
        problem += f" {a.headings[changes[-1][0]]!r} is the difference of two others."
        ours.remove(changes[-1][0])
        theirs.remove(changes[-1][1])
    elif sure and order is not None and len(order) > (a is b):
        names = headed[0] if headed else [f"Strategy {k + 1}" for k in range(len(order))]
        word = "costs?|c" if a is b and not said(costs) else "costs?"
        short = [re.sub(rf"(?i)^({word})[ _.:-]+|[ _.:-]+({word})$", "", x) for x in names]
        names = short if len(set(short) - set(names)) == len(names) else names
        return dict(zip(names, pairs, strict=True))
    answer = guess_strategies(a, b, ours, theirs)
    if a is b and len(answer) == 1:
        raise alone
    if a is b and not theirs and set(map(type, answer.values())) != {str}:
        problem += " Give a second file as effect=, if this one holds only costs."
        problem += " For net benefits, give strategies={name: column, ...}."
    if (0, 0) in answer.values():
        problem += " If these are increments, the comparator's are (0, 0)."
    raise Question(a, problem, b, strategies=answer or None)


def _unlike(grid: Grid, effects: list[int]) -> bool:
    """Whether the effects differ more, or less, than strategies do. This needs no language."""
    names = keys([grid.headings[j] for j in effects])
    sizes = [x for j in effects if (x := float(np.nansum(abs(grid.glance(j, 200)))))] or [1]
    uses = Counter(word for x in names for word in set(x.split()))
    # In A x, A y, B x and B y, a longer horizon gives far more, and another perspective the same.
    if len(names) > 3 and min(uses.values(), default=0) > 1:
        measured = any(re.search(headings.MEASURE, x) for x in names)
        return measured or max(sizes) > 1.25 * min(sizes) or 2 * len(set(sizes)) <= len(sizes)
    return max(sizes) > 100 * min(sizes)  # a cost beside an effect


def _order(costs: list[str], effects: list[str], by_position: bool) -> list[int] | None:
    """Where each cost's effect is: by name, or by position if the names are unrelated."""
    a, b = costs, effects
    if set(a) != set(b):
        a, b = ([x.replace(" ", "") for x in keys(y)] for y in (a, b))
    if len(a) != len(b):
        return None
    if set(a) == set(b) and len(set(a)) == len(a):
        return [b.index(x) for x in a]
    crossed = any(
        get_close_matches(x, b, 1, 0.7) not in ([], [y]) for x, y in zip(a, b, strict=True)
    )
    related = (
        any(costs) and any(effects) and (crossed or set(a) & set(b) or set(costs) & set(effects))
    )
    return list(range(len(a))) if by_position and not related else None
