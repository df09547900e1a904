"""The likeliest columns of a PSA. They go into the call that an error prints, never a result."""

import re
from difflib import get_close_matches
from typing import Any

import numpy as np

from cstm.files.grid import Grid
from cstm.files.naming import name_of
from cstm.files.psa_draws import results
from cstm.files.psa_headings import (
    ANY,
    BENEFIT,
    DISCOUNT_RATE,
    INCREMENT,
    compares,
    keys,
    plain,
    said,
)


def guess_column(grid: Grid, role: str, found: list[int]) -> int:
    """The cost or the effect: among those `found`, or else among the increments, or by size."""
    sizes, sign = _sizes(grid), -1 if role == "cost" else 1
    by_size = sorted(sizes, key=lambda j: (said([grid.headings[j]]) != role, sign * sizes[j]))
    return [*_likeliest(grid, found), *by_size, 0][0]


def guess_strategies(a: Grid, b: Grid, ours: list[int], theirs: list[int]) -> dict[str, Any]:
    """Pairs of columns, or else net benefits or increments."""
    sizes = _sizes(a)
    if a is b and not any(map(compares, a.headings)) and len(sizes) > 2:
        middle = np.sqrt(20 * max(sizes.values()) * min(sizes.values()))
        large = [j for j, x in sizes.items() if x > middle]
        ours = ours or [j for j in large if j not in theirs]
        theirs = theirs or [j for j in sizes if j not in large + ours]
    wanted = {plain(b.headings[j], ANY) for j in theirs}
    twinned = [j for j in ours if plain(a.headings[j], ANY) in wanted]
    ours = twinned if len(twinned) == len(theirs) > 1 else ours  # the others are parameters
    if (pairs := _pairs(a, b, _likeliest(a, ours), _likeliest(b, theirs))) or a is not b:
        return pairs
    benefits = [j for j in sizes if compares(a.headings[j], BENEFIT)]
    changes = [j for j in sizes if compares(a.headings[j], INCREMENT) and j not in benefits]
    if len(benefits) > 1:
        return {a.headings[j]: name_of(a, j) for j in benefits}
    both = sorted(changes or sizes, key=lambda j: (said([a.headings[j]]) != "cost", -sizes[j]))
    if len(both) == 2 and (changes or (sizes[both[0]] > 20 * sizes[both[1]] and not benefits)):
        return {"Comparator": (0, 0), "New": (name_of(a, both[0]), name_of(a, both[1]))}
    return {"Comparator": (0, 0), "New": name_of(a, benefits[0])} if benefits else {}


def _pairs(a: Grid, b: Grid, ours: list[int], theirs: list[int]) -> dict[str, Any]:
    costs, effects = keys([a.headings[j] for j in ours]), keys([b.headings[j] for j in theirs])
    distinct = len(set(costs)) == len(costs) and all(costs)
    found = {x: effects.index(x) for x in costs if x in effects and distinct}
    # Beside "old" and "new", "sick old" and "sick new" are subtotals.
    tails = {x: x.partition(" ")[2] for x in found if x.partition(" ")[2] in found}
    if len(set(tails.values())) > 1:
        found = {x: k for x, k in found.items() if x not in tails}
    left, pairs = [k for k in range(len(effects)) if k not in found.values()], {}
    for n, (j, x) in enumerate(zip(ours, costs, strict=True)):
        near = [k for k in left if get_close_matches(x, [effects[k]])] or left
        if x in found or (left and len(found) < 2):
            k = theirs[found[x] if x in found else left.pop(left.index(near[0]))]
            pairs[x if distinct else f"Strategy {n + 1}"] = name_of(a, j), name_of(b, k)
    return pairs


def _likeliest(grid: Grid, columns: list[int]) -> list[int]:
    """Those that a decision usually rests on: discounted, over a lifetime, in total."""
    # Beside one other column a bare d means discounted, and beside several a difference.
    d = "d" if len(columns) == 2 else "d(?= )|(?<= )d"
    signs = [rf"(?<!no )(?<!non )\b(disc\w*|n?pv|{d})\b", r"\blife", r"\btot"]
    signs.append(r"^(?!.*undisc|.*\d y|[0d]$)")
    own = {j: re.sub(f"(?!0){DISCOUNT_RATE}", " disc ", grid.headings[j]) for j in columns}
    own = {j: plain(x, ANY) for j, x in own.items() if not compares(x)}
    ranks = {j: [bool(re.search(sign, x)) for sign in signs] for j, x in own.items()}
    return [j for j in ranks if ranks[j] == max(ranks.values())]


def _sizes(grid: Grid) -> dict[int, float]:
    """How large each column of varying numbers is. Costs are usually far larger than effects."""
    found = {j: grid.glance(j, 50) for j in results(grid)}
    return {j: np.nanmax(abs(x)) for j, x in found.items() if len(set(x[~np.isnan(x)])) > 1}
