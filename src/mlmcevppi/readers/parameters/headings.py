"""What a heading says that its column holds."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..cells.rows import Cell, keyword

LABELS = ("name", "distribution", "group", "block", "description", "varies")

_LOG = "(log|ln)(scale)?"
_SPREAD = "(sd|se|sigma|stde?v?)"
_OTHER = "(dsa|owsa|sa|sensitivity)?"
_CONFIDENCE = "(ci|cl|cri|ui|confidence|credible|uncertainty)"


def _limit(words: str) -> str:
    around = (
        f"({_CONFIDENCE}|interval|range|bound|bd|limit|lim|end|value|val|estimate|psa|{_OTHER})*"
    )
    return f"{around}({words}){around}"


def _place(number: int, letter: str) -> str:
    words = "p|hp|par|para|parm|param|parameter|arg|shape|value|val|v"
    return f"(psa|dist|distr|distri|distribution)?(({words}){number}(value)?|(par|param)?{letter})"


# A column's keys, with the headings for it without case, spaces or punctuation. Of several columns,
# the one whose heading is the key itself is taken, and otherwise the one that is listed first.
# The key and the first entry are plain: they leave no doubt of what the column is for.
_HEADINGS = {
    "name": (
        "parametername|parameter|variablename|variable",
        "(model|input)?(par|para|parm|param|parameter|var|variable|input)s?(name|id|code|key)?s?",
        "names|id|code|rname|codename|symbol|key|item",
    ),
    "distribution": (
        "dist|distributiontype",
        "(psa|prob|probability|sampling|prior|uncertainty|param|parameter)?"
        "(dist|distr|distn|distrib|distribution|family|pdf)s?(type|name|family|used)?"
        "((for|in)?psa)?",
    ),
    "group": (),
    "block": ("dirichlet(block|group|set|id)",),
    "description": ("(parameter|param|variable)?(description|desc|definition|meaning)s?",),
    "varies": ("(included?|used?|vary|varied|sampled?)?(in)?psa(included?|flag)?|vary|varied",),
    "mean": ("", "(psa)?(mean|average|avg)(value|val|estimate)?"),
    "value": (
        "",
        "(base|basecase|baseline|default|point|best|central|deterministic|det|expected|mid|bc"
        "|parameter|param|input)?(value|val|estimate|est)",
        "base|basecase|baseline|default|bestguess|central|deterministic|mid|point",
    ),
    "median": ("median(value|estimate)|geometricmean",),
    "se": ("standarderror|stderror|stderr", "sem|sterr|sesd|sdse|seorsd|sdorse|(psa)(se|sd)"),
    "sd": ("standarddeviation|stddev|stdev", "std"),
    "variance": (),
    "cv": (
        "coefficientofvariation|rel(ative)?(se|sd|standarderror)|rse"
        "|(se|sd|standarderror)(as)?(a)?(pct|perc|percent|percentage|frac|fraction|prop|share|rel)?"
        "((of)?(the)?mean)?(?<!se)(?<!sd)(?<!error)",
    ),
    "lower": (_limit("lower"), _limit("low|lo|lb|ll|lci|lcl|lwr|lowest")),
    "upper": (_limit("upper"), _limit("high|hi|ub|ul|uci|ucl|upr|up|higher|highest")),
    "range": (
        f"{_CONFIDENCE}(interval)?",
        f"{_OTHER}(plausible|prior|psa|parameter)?(range|limits|interval){_OTHER}",
    ),
    "min": ("minimum", f"(psa|range|{_OTHER})min(imum)?(value|val)?"),
    "mode": ("", "mostlikely(value)?|likeliest|peak"),
    "max": ("maximum", f"(psa|range|{_OTHER})max(imum)?(value|val)?"),
    "alpha": ("\N{GREEK SMALL LETTER ALPHA}", "(psa|beta|dirichlet)alpha|alphashape|shapealpha"),
    "beta": ("\N{GREEK SMALL LETTER BETA}", "(psa|beta)beta|betascale|betarate|scalebeta"),
    "shape": ("", "gammashape"),
    "rate": ("", "gammarate"),
    "scale": ("", "gammascale"),
    "meanlog": (f"{_LOG}(mean|mu)|(mean|mu)(of)?{_LOG}",),
    "sdlog": (f"{_LOG}{_SPREAD}|{_SPREAD}(of)?{_LOG}",),
    "events": ("r|nevents|successes|counts?",),
    "n": ("(effective)?samplesize|ess|neff|effectiven|ntotal|denominator",),
    "first": (_place(1, "a"), "mu"),
    "second": (_place(2, "b"), "sigma|lambda"),
    "third": (_place(3, "c"),),
    "arguments": ("(psa|dist|distribution)(params?|parameters?|args|arguments)",),
}
KEYS = tuple(_HEADINGS)
FIGURES = tuple(key for key in KEYS if key not in LABELS)

# Columns under these words often hold something else.
_NEVER_PLAIN = ("median", "variance", "cv", "range", "events", "n", "first", "second", "third")

_PATTERNS = [
    (key, rank, re.compile(pattern))
    for rank in range(4)
    for key, patterns in _HEADINGS.items()
    for pattern in (key, *patterns)[rank : rank + 1]
    if pattern
]
_LEVEL = re.compile(
    r"(?P<p>(?<![a-z])[pq] ?)?(?<![\d.])(?P<digits>0?[._]?\d\d?(?:[._,]\d)?|025|975)(?!\d)"
    r"\s*(?P<unit>%|th|pct)?",
    re.IGNORECASE,
)
_PERCENTILE = re.compile("x|(per)?centile|quantile|pct|ci")
BRACKETED = re.compile(r"(.+?) ?(?:[(\[]|±) ?(.*?)[)\]]?")
_LONGEST = 80


class Meaning(NamedTuple):
    """Attributes:
    rank: 0 if the heading is the key itself. The higher it is, the less sure.
    level: Of the interval that the column holds or bounds, if the heading states one.
    is_interval: Whether its limits are said to be a confidence interval, and not just a range.
    beside: The key of what follows in brackets in each cell, as under "Mean (SE)".
    """

    key: str
    rank: int = 0
    level: float | None = None
    is_interval: bool = False
    beside: str | None = None

    @property
    def is_plain(self) -> bool:
        """A rank below 0 is that of a column which the user chose, or which spells out a row."""
        return self.rank < 0 or (self.rank < 2 and self.key not in (*_NEVER_PLAIN, "arguments"))


def meaning_of(heading: Cell) -> Meaning | None:
    if not isinstance(heading, str) or not 0 < len(heading) <= _LONGEST:
        return None
    if found := _of_a_limit(heading) or _of_words(heading):
        return found
    if not (parts := BRACKETED.fullmatch(heading)) or not (outer := meaning_of(parts[1])):
        return None
    inner = meaning_of(parts[2])
    if inner and outer.key in ("mean", "value", "median") and inner.key in ("se", "sd", "range"):
        return inner._replace(key=outer.key, rank=4, beside=inner.key)
    # A unit does no harm. A percentage, a thousand or a logarithm would change every figure.
    is_unit = re.fullmatch(r"(\d{4} ?)?([A-Z]{3}|[A-Z]{0,2}[$£€¥])( ?\d{4})?", parts[2])
    return outer._replace(rank=4) if is_unit or outer.key in LABELS else None


def _of_words(heading: str) -> Meaning | None:
    word = keyword(heading.replace("%", "percent"))
    for key, rank, pattern in _PATTERNS:
        if pattern.fullmatch(word) or (key == "cv" and word == "cvpercent"):
            is_interval = key in ("lower", "upper", "range") and re.search(_CONFIDENCE, word)
            is_for_dsa = key in ("lower", "upper", "range") and re.search(
                "(?<!p)sa|sensitivity", word
            )
            return Meaning(key, rank + 2 * bool(is_for_dsa), is_interval=bool(is_interval))
    return None


def _of_a_limit(heading: str) -> Meaning | None:
    """Read "Lower 90% CI" by its level, and "2.5%" or "P10" by its percentile."""
    if not (number := _LEVEL.search(heading)):
        return None
    digits = re.sub(
        "[_,]", ".", {"025": "2.5", "975": "97.5"}.get(number["digits"], number["digits"])
    )
    if digits.count(".") > 1:
        return None
    percent, rest = float(digits), heading.replace(number[0], " ", 1)
    percent *= 100 if percent < 1 and not number["unit"] else 1
    named = _of_words(rest)
    is_limit = named is not None and named.key in ("lower", "upper", "range")
    if named and is_limit and not number["p"] and percent in (80, 90, 95, 99):
        return named._replace(level=percent / 100, is_interval=True)
    is_bare = (number["p"] or number["unit"]) and not keyword(rest)
    if not (is_bare or _PERCENTILE.fullmatch(keyword(rest)) or named):
        return None
    if percent == 50:
        return Meaning("median", 4)
    if min(percent, 100 - percent) not in (0.5, 2.5, 5, 10) or (named and not is_limit):
        return None
    return Meaning("lower" if percent < 50 else "upper", 2, abs(percent - 50) / 50, True)
