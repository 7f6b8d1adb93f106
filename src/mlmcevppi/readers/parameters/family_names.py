"""What a cell of the column of distributions says: "Beta", "gamma_cv" or "LN(-3.9, 0.6)"."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..cells.rows import keyword
from .headings import FIGURES, meaning_of

_NAMES = {
    "normal": "norm|gaussian|gauss|n",
    "lognormal": "lnorm|lognorm|logn|ln",
    "beta": "b",
    "gamma": "g",
    "uniform": "unif|u",
    "triangular": "triangle|triang|tri",
    "pert": "betapert",
    "truncated normal": "t(runc)?norm(al)?|normaltrunc(ated)?|posnorm|positivenormal|tnorm01",
    "dirichlet": "dir|direchlet|dirichelet|dirchlet",
    "constant": "const|fix|fixed(value)?|deterministic|det|none|point|static|"
    "not(varied|sampled|included|applicable)(inpsa)?",
}
FAMILIES = tuple(_NAMES)

_BOUNDS = {"posnorm": (0, None), "positivenormal": (0, None), "tnorm01": (0, 1)}
_PATTERNS = {
    family: re.compile(f"r?({keyword(family)}|{others})(dist|distribution)?")
    for family, others in _NAMES.items()
}
_CALL = re.compile(r"([^(\[:~=]+?) ?[(\[:] ?(.*?)[)\]]?")
_IN_R = {"rbeta": ("alpha", "beta"), "rgamma": ("shape", "rate")}
_METHODS = ("moments", "mom", "method", "of", "from", "psa")


class Family(NamedTuple):
    """Attributes:
    arguments: The text of any figures that the cell holds.
    keys: What the cell says that the row's nameless figures are, as in "Gamma (shape, scale)".
    bounds: Those that the name implies.
    """

    name: str
    arguments: str = ""
    keys: tuple[str, ...] = ()
    bounds: tuple[float | None, float | None] = (None, None)


def family_in(text: str) -> Family | None:
    if not text[:1].isalpha() or re.match(r"(?i)s[ed]\b", text):
        # As in NICE's template: "0.2 to 0.4 (Beta)".
        parts = re.fullmatch(r"(.*\d.*?) ?\(([^\W\d][^()\d]*)\)", text)
        family = parts and family_in(parts[2])
        return family._replace(arguments=parts[1], keys=("range",)) if parts and family else None
    head, arguments = call.groups() if (call := _CALL.fullmatch(text)) else (text, "")
    if not re.search(r"\d", arguments):
        head, arguments = f"{head} {arguments}", ""
    words = re.findall(r"[^\W_]+", head.casefold())[:12]
    # Any other word, as in "inverse gamma" or "1 - beta", makes it another distribution.
    for count in range(len(words), 0, -1):
        word = "".join(words[:count])
        name = next((name for name, names in _PATTERNS.items() if names.fullmatch(word)), None)
        meanings = [meaning_of(each) for each in words[count:] if each not in _METHODS]
        keys = tuple(meaning.key for meaning in meanings if meaning and meaning.key in FIGURES)
        # A lone letter is a distribution only when it is called.
        if name and len(keys) == len(meanings) and (len(word) > 1 or arguments):
            keys = _IN_R.get(word, keys) if arguments else keys
            return Family(name, arguments, keys, _BOUNDS.get(word, (None, None)))
    return None
