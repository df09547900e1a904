"""What one cell can hold: a number as people write it, a heading, or nothing."""

import re
import unicodedata
from decimal import Decimal

Cell = str | float  # a float only where a workbook stores one

MISSING = {"", ".", "..", "...", "…", "-", "--", "–", "—", ":", "na", "n/a", "n.a.", "nan", "null"}
CURRENCY = re.compile(r"(?:US|CA?|AU?|NZ|R)?\$|[£€¥₹]|GBP|USD|EUR|CAD|AUD|CHF")
GROUPED = r"(?:\d*|[1-9]\d{{0,2}}(?:[{0} '’]\d{{3}})+)(?:[{1}]\d*)?(?:[eE][-+]?\d{{1,3}})?"
STYLES = {".": re.compile(GROUPED.format(",", ".")), ",": re.compile(GROUPED.format(".", ","))}
NOTE = re.compile(r"(?i)(notes?|sources?):")
THOUSANDS = re.compile(r"(?i)(?<![\d,.])000s?\b|[£$€] ?[km]\b|thousands|millions")


class Percent(float):
    """A number, such as 0.035, that is shown as a percentage, 3.5%."""


class Unreadable(str):
    """Why a cell has no value. It is an error only if the cell is needed."""


def readings(cell: Cell) -> dict[str, float]:
    """The number in a cell, under each decimal mark that gives it one.

    >>> readings("£1,701"), readings("6,5%"), readings("1,701")
    ({'.': 1701.0}, {',': 0.065}, {'.': 1701.0, ',': 1.701})
    """
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    text = " ".join(cell.split()).replace("−", "-").replace("–", "-").removeprefix("'")
    text = CURRENCY.sub("", text, count=1).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = f"-{text[1:-1]}"
    sign, power = "-" * text.startswith("-"), -2 * text.endswith("%")
    text = text[text.startswith(("-", "+")) :].removesuffix("%").strip()
    found = {}
    for mark, style in STYLES.items():
        if style.fullmatch(text) and text.lstrip(mark)[:1].isdigit():
            digits = re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", ".")
            found[mark] = float(Decimal(sign + digits).scaleb(power))
    # Pounds and dollars are not quoted to three decimals with a comma.
    if len(found) == 2 and "," in text and re.match(r"\W?[£$]", cell):
        del found[","]
    return found


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_percent(cell: Cell) -> bool:
    return isinstance(cell, Percent) or as_text(cell).endswith("%")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def words(cell: Cell) -> str:
    """A heading in plain words: "ÂgeGroup_(years)" gives "age group years"."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", as_text(cell)))
    plain = re.sub(r"(?<=[a-z])(?!(?<=[Ff]e)Male)(?=[A-Z])", " ", plain)
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))
