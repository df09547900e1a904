"""Life tables, as agencies publish them."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from cstm.errors import Array, ModelError, unknown
from cstm.files.cells import as_text, is_percent, words
from cstm.files.life_table_ages import read_ages
from cstm.files.life_table_choice import FROM_SURVIVORS, choose, excess, naming
from cstm.files.life_table_columns import SYMBOLS, Column, kind_in
from cstm.files.load import Source, load
from cstm.files.naming import Question, account, asks, roles
from cstm.inputs.life_table import LifeTable
from cstm.inputs.numbers import as_positive, one_number

NOT_ANNUAL = r"(?<!12 )month|week|daily|quarter|half year|\b([2-9]|10|five|ten) year (prob|risk)"


@asks
def read_life_table(
    path: Source,
    sex: str | None = None,
    year: int | str | None = None,
    sheet: str | None = None,
    kind: str | None = None,
    *,
    columns: Mapping[str, Any] | None = None,
    per: float | None = None,
    encoding: str | None = None,
) -> LifeTable:
    """Read a life table, with its titles and notes left in. In doubt, it shows a call that works.

    Parameters
    ----------
    path : str, Path or DataFrame
    sex, year, sheet : optional
        Which table, such as "female", "male" or "total", and 2015 or "2017-2019".
    kind : {"rate", "prob", "annual qx", "nqx"}, optional
        What the file holds. Of mx and qx, it chooses the one from which to derive the other.
        "nqx" covers a band of ``n`` years, and becomes ``1 - (1 - nqx) ** (1 / n)``.
    columns : mapping, optional
        A heading or letter for "age", "rate" or "prob", and for "sex" or "year" if stacked.
    per : float, optional
        What to divide by: 1000 for deaths per 1,000. It overrides what the file says.
    encoding : str, optional
        The code page of a text file that is neither Unicode nor Western European.

    Examples
    --------
    >>> file = getfixture("tmp_path") / "table.csv"
    >>> _ = file.write_text("Alter;Männer;Frauen\\n80;58,5;40,5\\n81;65,5;45,5", "utf-8")
    >>> read_life_table(file, columns={"age": "Alter", "prob": "C"}, per=1000).prob(80)
    0.0405
    """
    if kind is not None and kind_in(str(kind)) == "":
        raise ModelError(unknown("kind", kind, [*SYMBOLS, "annual qx", "nqx"]))
    per = per if per is None else one_number(as_positive(per, "per"), "per")
    named, said = roles(columns, ["age", "sex", "year", *SYMBOLS]), kind or ""
    kind = kind and kind_in(kind)
    chosen = choose(load(path, sheet, encoding), named, sex, year, kind)
    grid, found, units = chosen[0].grid, {}, {}
    starts, widths = read_ages(grid, chosen[0].age_j)
    for x in chosen:
        if not np.array_equal(read_ages(x.grid, x.age_j), [starts, widths]):
            raise Question(grid, "mx and qx cover different ages.", columns=naming(x, named))
        x.kind = x.kind or kind or ""
        found[x.kind], units[x.kind] = _values(x, starts, named, per, said)
    grid.report()
    rate, prob, note = found.get("rate"), found.get("prob"), "Annual"
    for x in (x for x in chosen if x.kind == "prob"):
        prob = found["prob"]
        if rate is not None and not 0.05 < _median(prob, rate, 1) < 20:
            raise Question(grid, "mx and qx are in different units.", columns=naming(x, named))
        if prob[-1] == 1 and widths[-1] > 1:
            widths[-1] = np.inf
        bands = (widths > 1) & np.isfinite(widths)
        if bands.any() and _covers_band(x, prob, rate, widths, said, "prob" in named):
            prob[bands], note = 1 - (1 - prob[bands]) ** (1 / widths[bands]), "Bands made annual"
        # In an open last row, qx = 1 says only that everyone dies in the end.
        if prob[-1] == 1 and np.isinf(widths[-1]):
            if rate is not None and kind is None:
                prob[-1] = -np.expm1(-rate[-1])
            elif bands.any():
                message = f"The table's last qx is 1, so everyone dies at age {starts[-1]:g}."
                warnings.warn(f"{message} Death rates (mx) would avoid this.", stacklevel=3)
    last = None if np.isinf(widths[-1]) else starts[-1] // 1 + np.ceil(widths[-1]) - 1
    chosen = [x for x in chosen if kind in (None, x.kind)]
    rate = None if kind == "prob" else rate
    table = LifeTable(starts, rate=rate, prob=prob, open_ended=last is None, last_age=last)
    unit = " and ".join(dict.fromkeys(f"per {units[x.kind]:,.10g}" for x in chosen))
    about = [note, re.sub(r"per 1(?= |$)", "per person", unit), chosen[0].sex, chosen[0].year]
    parts = [("age", chosen[0].age_j), *((x.kind, x.j) for x in chosen)]
    table._source = f"{account(grid, parts)} {', '.join(filter(None, about))}."
    return table


def _median(top: Array, bottom: Array, default: float) -> float:
    with np.errstate(all="ignore"):
        ratios = (top / bottom)[np.isfinite(top / bottom) & (top > 0)]
    return float(np.median(ratios)) if len(ratios) else default


def _values(
    x: Column, starts: Array, named: dict[str, Any], per: float | None, said: str
) -> tuple[Array, float]:
    """The column per person, and what it was divided by."""
    grid, values, doubt = x.grid, x.grid.numbers(x.j, required=False), ""
    if np.isnan(values).all():
        grid.report()
        raise Question(grid, f"the column {x.heading!r} has no numbers.")
    _check_annual(x, starts, said)
    below = grid.rows[max(grid.body) + 1 :][-10:]
    notes = [",".join(map(as_text, y)) for y in below if sum(z != "" for z in y) < 4]
    titled = _per_in(x.titles, r"\bper\b|[%‰]")
    noted = _per_in(notes, r"\bper \d|‰")
    headed, small = _per(x.heading), np.nanmax(values) <= 1
    unit = per or (headed if headed > 1 else titled)
    percent = list(map(is_percent, grid.column(x.j)))
    scaled = values / np.where(percent, 1, unit)
    # Only the very old die at a rate above 1 a year.
    most = 1 if x.kind == "prob" else np.where(starts < 85, 1, 12)
    wrong = np.flatnonzero((scaled < 0) | (scaled > most))
    global_burden = words(x.keys["metric"]) == "rate"  # is per 100,000, and does not say so
    if small and (headed == 1 < titled or (headed == 100 and not grid.shows_percent)):
        doubt = f"a heading or a title says per {unit:,}, but the values look per person."
    elif unit == 1 < noted and not any(percent):
        doubt = f"a note says per {noted:,}."
    elif (unit == 1 and global_burden) or (2 * len(wrong) >= len(values) and not small):
        doubt = f"{x.heading!r}, with values up to {np.nanmax(values):g}, may not be per person."
    elif unit == 1 and (scaled > most).any() and np.median(excess(x)) > 1.5:
        doubt = f"{x.heading!r} is too large to be per person."
    if doubt and per is None:
        fits = [n for n in (0, 2, 3, 5) if np.all(~(values / 10**n > most))] or [5]
        power = 5 if global_burden else min(fits, key=lambda n: abs(np.median(excess(x)) - n))
        raise Question(
            grid,
            f"{doubt} Give its unit.",
            columns=naming(x, named),
            per=10**power if noted == 1 else noted,
        )
    young = scaled[(starts < 80) & (scaled <= 1)]
    if len(young) > 3 and np.median(young) > 0.5 and np.median(np.diff(young)) < 0:
        problem = f"{x.heading!r} is high and falls with age, so it counts those who live."
        raise Question(grid, f"{problem} {FROM_SURVIVORS}")
    for k in wrong:
        problem = f"{scaled[k]:g} cannot be a {x.kind} of death. For another unit, give per=."
        grid.note(grid.body[k], x.j, problem)
    return scaled, unit


def _check_annual(x: Column, starts: Array, said: str) -> None:
    """Refuse a heading such as "5-year risk", unless the call says how to read it."""
    heading = words(x.heading)
    span = re.search(r"(\d+) year", heading.replace("five", "5").replace("ten ", "10 "))
    banded = bool(span and int(span[1]) in np.diff(starts))
    allowed = "annual" in said or (banded and "nqx" in said)
    if re.search(NOT_ANNUAL, heading) and not allowed:
        remedy = "Rescale it in a DataFrame." + " If it covers each band, add kind='nqx'." * banded
        raise Question(x.grid, f"{x.heading!r} is not for one year. {remedy}")


def _per_in(texts: list[str], sign: str) -> int:
    about = [x for x in texts if not re.search(r"surviv|born|birth|radix", words(x))]
    return max((_per(x) for x in about if re.search(sign, x.casefold())), default=1)


def _per(text: str) -> int:
    text = re.sub(r"(?<=\d)[,.\s](?=000)", "", text.casefold())
    powers = {r"[^\d]%|^%|per ?cent": 2, "‰|per (mille|thousand)": 3, "100k|hundred thousand": 5}
    powers |= {"per million": 6} | {rf"(?<!\d)1{'0' * n}(?![\dk])": n for n in range(3, 7)}
    powers[r"per 100(?![\dk])"] = 2
    return 10 ** max((n for pattern, n in powers.items() if re.search(pattern, text)), default=0)


def _covers_band(
    x: Column, prob: Array, rate: Array | None, widths: Array, said: str, named: bool
) -> bool:
    """Whether probabilities by age band are for the whole band, and not for a year of it."""
    heading, titles = words(x.heading), words(" ".join(x.titles))
    for text in words(said), heading:
        if re.search(r"annual|yearly|(per|one|1) year|\b1q ?x", text):
            return False
        if re.search(r"\b(n|5|10) ?q ?x|\bx (n|5|10)\b|\bq x n\b", text):
            return True
    with np.errstate(all="ignore"):
        if rate is None and x.survivors_j is not None:
            alive = x.grid.numbers(x.survivors_j, required=False)
            rate = -np.diff(np.log(alive), append=np.nan) / widths
        if rate is not None and (years := _median(-np.log1p(-prob) * (widths > 1), rate, 0)):
            return years > 1.5
    if "abridged" in titles or prob[-1] == 1:
        return True
    # Headings that had to be named may say "in five years" in another language.
    large = excess(x)[-3:].min() > 0.3
    doubt = re.search(rf"{SYMBOLS['prob']}|interval|between|within|(5|10) year", heading)
    if "annual prob" in titles or ((said or named) and not doubt and not (named and large)):
        return False
    problem = f"the ages are in bands, so {x.heading!r} could be for one year or for a whole band."
    answer = "nqx" if large or widths[0] == 1 else "annual qx"
    raise Question(x.grid, f"{problem} Give kind='annual qx' or 'nqx'.", kind=answer)
