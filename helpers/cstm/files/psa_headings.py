"""What the headings of a PSA's results say: the outcome, the strategy, and how it was measured."""

import re

from cstm.files.cells import words
from cstm.results.outcomes import is_harm

QALY = r"qalys?|quality adjusted life years?"
DALY = r"dalys?|disability adjusted life years?|\bav(ad|ci|ai)\b"
LIFE = r"\bly[sg]?\b|life ?years?"
# Any column that fits an earlier pattern outranks those that fit a later one.
OUTCOMES = {
    "cost": ["costs?", r"^c\b|\bc$"],
    "effect": [
        rf"{QALY}|^effect(s|iveness)?$",
        rf"{DALY}|effect(iveness|s)?|\beffs?\b",
        LIFE,
        r"^[eq]\b|\b[eq]$",
    ],
}
ANY = "|".join([OUTCOMES["cost"][0], *OUTCOMES["effect"][:-1]])
BENEFIT = r"\b(i?n[mh]?b|net (monetary |health )?benefits?)\b"
INCREMENT = r"\b(inc|incr|incremental|diff|difference|delta|vs|versus)\b|δ"
RATIO = r"\b(icer|i?n[mh]b)\b|\bper ([qd]aly|ly)|cost effective|net (monetary |health )?benefit"
COMPARISON = rf"{INCREMENT}|{BENEFIT}|{RATIO}"
IN_NAMES = r"\b(delta|vs|versus|nb)\b|δ"  # as in "Delta booster", "Test vs treat" and "NB-UVB"
COMPARATOR = r"(no|none|never|usual|standard|soc|current|control|placebo)\b"
SAVING = re.compile(r"(?i)costs?[ _.]?(sav|avert|avoid|offset)")
PLAIN = r"\b(tot|totals?|disc|discounted|gbp|usd|eur|gained|averted|lifetime)\b"
# Words that make a column another version of a total, and those that make it a part or a spread.
DISCOUNT = r"\w*(disc(\b|ounte|ounti)|d[ei]s[ck](ont|uent)|\bscont|actuali|gezinst)\w*"
DISCOUNT_RATE = r"(?<![\d.,])\d([.,]\d+)? ?%"
RIVAL = rf"{DISCOUNT}|\b(discount|d|dc|n?pv|present|(?<!of )life|lifetime|societal|payer)\b"
PART = r"\b((in)?direct|health ?care|of life|aes?|adverse|los[st]|sd|se|lower|upper)\b"
TIME = r"[my]|yrs?|years?|months?|weeks?|horizon|ans?|annees?|anos?|anni|jahre?|jaar|ar"
# Words that tell apart two measures of one strategy, and not two strategies.
MEASURE = (
    rf"(\b(no|non|not) )?({DISCOUNT}|discount\b)|{PLAIN}|{PART}|\b((\d+|one|five|ten) ({TIME})"
    rf"|({TIME}) \d+|life|horizon|(short|long|court|kurz|lang|corto|largo)( ?(term|run|frist|plazo)"
    r"\w*|$)|extrapolated|(un)?dc|n?pv|present value|half cycle|hcc|societ\w*|payer|nhs|perspective"
    r"|mean|median|(fe)?males?|(wo)?men|vie|vi[dt]a|le[bv]ensl\w*|gesellschaft\w*|sociedad"
    r"|maatschap\w*)\b"
)


def plain(heading: str, without: str = "$^") -> str:
    """A heading's words and numbers, apart, and without those that fit a pattern."""
    heading = heading.replace("+", " plus ").replace("SoC", "Soc")  # or it would end in a c
    text = re.sub(r"(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", words(heading))
    return " ".join(re.sub(without, " ", " ".join(text.split())).split())


def compares(heading: str, pattern: str = COMPARISON) -> bool:
    return bool(re.search(pattern, f"{plain(heading)} | {plain(heading, ANY)}"))


def said(headings: list[str]) -> str:
    """Whether the headings all say "cost" or all say "effect"."""
    patterns = {role: "|".join(x[:-1]) for role, x in OUTCOMES.items()}
    found = [role for role, y in patterns.items() if all(re.search(y, plain(x)) for x in headings)]
    return found[0] if len(found) == 1 else ""


def keys(headings: list[str]) -> list[str]:
    """What tells each heading from the others: cost_A and cost_B give a and b."""
    parts = [plain(x, ANY).split() for x in headings]
    return [" ".join(x for x in own if not all(x in y for y in parts)) for own in parts]


def name_in(heading: str) -> set[str]:
    """The words that could name a strategy."""
    return set(plain(plain(heading, ANY), f"{COMPARISON}|{MEASURE}").split())


def are_harms(headings: list[str], title: str) -> bool:
    texts = list(map(plain, headings))
    if not any(re.search(f"{QALY}|{LIFE}|{DALY}", x) for x in texts):
        texts.append(plain(title))
    dalys = any(re.search(DALY, x) and not re.search("avert|avoid", x) for x in texts)
    return dalys or all(map(is_harm, headings))


def is_rival(total: str, other: str, headings: list[str]) -> bool:
    """Whether `other` may be a better measure than the plainly headed total, and not a part."""
    total, other = (plain(re.sub(DISCOUNT_RATE, " disc ", x), ANY) for x in (total, other))
    extra = " ".join(x for x in other.split() if x not in total.split())
    # In any language, words that both a cost and an effect have tell how they were measured.
    shared = [plain(x, ANY) for x in headings if said([x])].count(other) > 1
    rest = plain(extra, PART)
    vague = rest and (shared or re.search(rf"^\d|{MEASURE}", rest))
    return bool(re.search(RIVAL, extra) or (vague and "tot" not in total))


def are_measures(headings: list[str], one_table: bool) -> bool:
    """Whether some headings may differ only by a horizon, discounting or the like."""
    # A discount rate, or the d of dCost, names no strategy.
    stray = DISCOUNT_RATE + "|^d(?=[A-Z_.]|cost|qaly)" * one_table
    names = [plain(re.sub(stray, " disc ", x), ANY) for x in headings]
    if one_table and not said(headings):
        names = [re.sub(r"^[ceq]\b|\b[ceq]$", "", x, count=1) for x in names]
    if any(re.match(COMPARATOR, x) and not re.search(MEASURE, x) for x in names):
        names = [re.sub(rf"^(\d+) ({TIME})$", r"every \1 \2", x) for x in names]  # intervals
    bare = [plain(x, MEASURE) for x in names]
    if not all(bare) or any(bare.count(x) > 1 for x in {*names, *keys(names)}):  # A, A at 5 years
        return len(headings) > 1
    bare = [plain(x, r"\bd\b(?=.)|(?<=.)\bd\b") for x in bare]
    twins = {x for x in bare if bare.count(x) > 1}
    # A horizon applies to every strategy, so "Every 5 years" beside "Never" is a name. So is it
    # beside "Every 10 years", where no heading says what it measures.
    return twins == set(bare) and bool(one_table or said(headings) or len(twins) > 1)
