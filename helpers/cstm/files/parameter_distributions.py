"""Distributions written in a cell. The text is matched against a list, and never evaluated."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from cstm.errors import ModelError, unknown
from cstm.files.cells import Cell, words
from cstm.inputs import distributions

# The ways to give each family's arguments. Unnamed arguments mean the first, where that is safe.
FORMS = {
    "fixed": ["value"],
    "beta": ["alpha beta", "mean sd"],
    "gamma": ["shape scale", "shape rate", "mean sd"],
    "lognormal": ["meanlog sdlog", "median sdlog", "mean sd"],
    "normal": ["mean sd"],
    "uniform": ["low high"],
    "triangular": ["low mode high"],
    "dirichlet": ["group count"],
}
ALIASES = {
    **dict.fromkeys(["constant", "none", "deterministic"], "fixed"),
    **{"lnorm": "lognormal", "lognorm": "lognormal", "norm": "normal", "gaussian": "normal"},
    **{"unif": "uniform", "triangle": "triangular", "triang": "triangular"},
    **dict.fromkeys(["se", "standarderror", "standarddeviation", "stdev", "std"], "sd"),
    **{"shape1": "alpha", "shape2": "beta", "α": "alpha", "β": "beta", "selog": "sdlog"},
    **{"min": "low", "lower": "low", "max": "high", "upper": "high", "counts": "count"},
}
OWN_ALIASES = {
    "beta": {"a": "alpha", "b": "beta"},
    "gamma": {"alpha": "shape"},
    "normal": {"mu": "mean", "sigma": "sd"},
    "lognormal": {"mu": "meanlog", "sigma": "sdlog"},
    "dirichlet": {"alpha": "count"},
}
ARGUMENTS = {x for forms in FORMS.values() for form in forms for x in form.split()}
ARGUMENTS |= {"mu", "sigma", "a", "b"}


def canonical(name: str, family: str = "") -> str:
    name = words(name).replace(" ", "")
    name = ALIASES.get(name, name)
    return OWN_ALIASES.get(family, {}).get(name, name)


def family_in(cell: Cell) -> str:
    """The family that a cell names, as R's rbeta or qlnorm also do, or a blank."""
    name = canonical(str(cell).partition("(")[0])
    return next((x for x in (name, canonical(re.sub("^[rq]", "", name))) if x in FORMS), "")


def parse(text: str) -> tuple[str, list[tuple[str, str]]]:
    """The family, and the name (if any) and text of each argument.

    >>> parse("Gamma(mean=2,000, SE=200)")
    ('gamma', [('mean', '2,000'), ('sd', '200')])
    """
    found = re.fullmatch(r"([^()]+)(?:\(([^()]*)\))?", text)
    if not found:
        raise ModelError(f"{text!r} is not a distribution written like beta(30, 170).")
    family, inside = family_in(text), (found[2] or "").strip()
    if not family:
        raise ModelError(unknown("distribution", found[1].strip(), FORMS))
    # A comma may also sit inside a number, so the clearest separator that is there is used.
    gap = next((x for x in (";", r",\s|,(?=[^\W\d])") if re.search(x, inside)), ",")
    parts = [x.rpartition("=") for x in re.split(gap, inside) if inside]
    return family, [(canonical(name, family), value.strip()) for name, _, value in parts]


def name_arguments(family: str, given: list[tuple[str, float]]) -> dict[str, float]:
    """Give unnamed arguments their names, unless programs disagree about their order."""
    order, unnamed = FORMS[family][0].split(), [x for name, x in given if not name]
    if family == "gamma" and len(unnamed) == 1 < len(given):
        order = ["shape"]
    elif unnamed and family in ("gamma", "lognormal"):
        order = []
    elif family == "beta" and len(unnamed) == 2 and unnamed[0] < 1 and unnamed[1] < 0.5:
        order = []  # most likely a mean and an sd, as cstm.beta takes them
    named = dict(zip(order, unnamed, strict=False)) | {name: x for name, x in given if name}
    if len(named) != len(given):
        raise unclear(family)
    return named


def unclear(family: str) -> ModelError:
    forms = " or ".join(f"{family}({'=..., '.join(x.split())}=...)" for x in FORMS[family])
    how = "If they have columns of their own, columns= can name them."
    return ModelError(f"its arguments are ambiguous or incomplete. It takes {forms}. {how}")


def complete(
    family: str, given: dict[str, float], in_cell: bool, known: dict[str, float]
) -> dict[str, float]:
    """The first form that the arguments fill, helped by what is `known` from the row."""
    known = {key: x for key, x in known.items() if np.isfinite(x)} | given
    if family == "lognormal" and not (in_cell and "mean" in given):
        known.pop("mean", None)  # a ratio's standard error is often that of its logarithm
    # Columns may give a distribution twice over, as in mean, sd, alpha and beta.
    needed = given.keys() - (set() if in_cell else {"mean", "sd", "alpha", "beta", "shape"})
    for form in map(str.split, FORMS[family]):
        if known.keys() >= set(form) >= needed and (given.keys() & form or not given):
            return {key: known[key] for key in form}
    raise unclear(family)


def build(family: str, arguments: dict[str, float]) -> Any:
    """A frozen SciPy distribution, from the arguments of one of the family's forms."""
    from scipy import stats

    makers: dict[str, Callable[..., Any]] = {
        "beta alpha beta": stats.beta,
        "beta mean sd": distributions.beta,
        "gamma shape scale": lambda shape, scale: stats.gamma(shape, scale=scale),
        "gamma shape rate": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
        "gamma mean sd": distributions.gamma,
        "lognormal meanlog sdlog": lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean)),
        "lognormal median sdlog": lambda median, sd: stats.lognorm(sd, scale=median),
        "lognormal mean sd": distributions.lognormal,
        "normal mean sd": stats.norm,
        "uniform low high": lambda low, high: stats.uniform(low, high - low),
        "triangular low mode high": lambda a, c, b: stats.triang((c - a) / (b - a), a, b - a),
    }
    with np.errstate(all="ignore"):
        made = makers[" ".join([family, *arguments])](*np.array(list(arguments.values())))
        if not np.isfinite([made.mean(), made.std()]).all():
            raise ModelError(
                f"no {family} distribution has these arguments. Shapes and spreads must be "
                "above 0, and limits must rise."
            )
    return made


def check_agrees(distribution: Any, value: float) -> None:
    """Refuse a distribution that is plainly not one for this value."""
    bounded = distribution.dist.name in ("uniform", "triang")
    mean, (low, high) = distribution.mean(), distribution.interval(1 if bounded else 0.99)
    # The allowance near the mean admits a utility of 1 with beta(200, 3).
    slack = 1e-9 * (high - low)
    if not low - slack <= value <= high + slack and (bounded or abs(value - mean) > abs(mean) / 20):
        raise ModelError(
            f"the distribution has mean {mean:.4g} and lies from about {low:.4g} to {high:.4g}, "
            f"but the value is {value:g}."
        )
