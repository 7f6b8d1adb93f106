"""Amounts as a committee reads them: in a currency, to no more digits than mean something."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from ..estimators.result import rounded
from .wording import amount, printable

_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_LONGEST = 40


@dataclass(frozen=True)
class Units:
    """Attributes:
    currency: A sign or a code, or nothing.
    effect: Such as "QALY", or nothing.
    per: Whom or what one decision is for.
    """

    currency: str = ""
    effect: str = ""
    per: str = "person"

    @classmethod
    def checked(cls, currency: Any, effect_unit: Any, per: Any) -> Units:
        given = {"currency": currency, "effect_unit": effect_unit, "per": per}
        for name, text in given.items():
            if text is not None and not isinstance(text, str):
                raise TypeError(f"{name} must be text, not {text!r}")
            if text and len(text) > _LONGEST:
                raise ValueError(f"{name} may have {_LONGEST} characters, not {len(text):,}")
        currency, effect, per = (printable(text or "").strip() for text in given.values())
        return cls(currency, effect, per or cls.per)

    @property
    def per_effect(self) -> str:
        singular = re.sub(r"(?:(?<=[A-Z])|(?<=[Yy]ear))s\b", "", self.effect)
        return f"per {singular or 'unit of effect'}"

    def money(self, figure: str) -> str:
        """Put the currency before a figure, and after its sign."""
        digits = figure.removeprefix("-")
        sign = "-" * (digits != figure and bool(digits.strip("0.")))
        space = "\N{NO-BREAK SPACE}" * self.currency[-1:].isalpha()
        return f"{sign}{self.currency}{space}{digits}"

    def estimate(self, value: float, error: float) -> str:
        """Money has neither one decimal nor three, which many readers take for thousands."""
        if not value and error < 0.1:
            error = 10
        elif self.currency and (1 <= error < 10 or 0.01 <= error < 0.1):
            error *= 10
        return self.money(rounded(value, error))

    def exact(self, value: float) -> str:
        return self.money(amount(value))

    def threshold(self, wtp: float) -> str:
        return f"{self.exact(wtp)} {self.per_effect}"

    def total(self, value: float, error: float) -> str:
        """Return a population's amount, in millions or more only if it has so many."""
        if value:
            error = max(error, 10.0 ** (math.floor(math.log10(abs(value))) - 2))
        if 100 <= error < math.inf:
            value = round(value, 1 - math.floor(math.log10(error)))
        for scale, word in _SCALES:
            if abs(value) >= scale:
                return f"{self.money(rounded(value / scale, max(error / scale, 0.1)))} {word}"
        return self.estimate(value, error)

    def money_axis(self, words: str, per: str = "") -> str:
        unit = f"{self.currency} {per or f'per {self.per}'}".strip()
        return f"{words} ({unit})"

    @property
    def threshold_axis(self) -> str:
        return self.money_axis("Willingness to pay", self.per_effect)

    def effect_axis(self, words: str) -> str:
        return f"{words} ({f'{self.effect} per {self.per}'.strip()})"


def chance(probability: float) -> str:
    """No count of draws shows that something is certain."""
    if probability < 0.01:
        return "<1%"
    return ">99%" if probability > 0.99 else f"{probability:.0%}"
