"""One self-contained HTML page: the decision, then the research, then what checks them."""

from __future__ import annotations

from importlib import resources

from .findings import Findings
from .markup import Markup, element, joined
from .sections import accuracy, decision, information, inputs, method, studies, summary

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SECTIONS = {
    "The decision": decision.decision,
    "Which uncertainty matters most": information.ranking,
    "How the value depends on willingness to pay": information.thresholds,
    "Value for the whole population": information.population,
    "What a study is worth": studies.studies,
    "Inputs": inputs.inputs,
    "Method": method.method,
    "Accuracy and warnings": accuracy.accuracy,
    "Repeating this analysis": method.repeating,
}


def as_page(found: Findings) -> bytes:
    contents = {heading: joined(section(found)) for heading, section in _SECTIONS.items()}
    head = element(
        "head",
        Markup('<meta charset="utf-8">'),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        element("title", found.title),
        element("style", Markup((resources.files(__package__) / "page.css").read_text("utf-8"))),
    )
    page = element(
        "main",
        element("header", *summary.summary(found)),
        *(element("section", element("h2", h), body) for h, body in contents.items() if body),
    )
    return f'<!doctype html>\n<html lang="en">{head}{element("body", page)}</html>\n'.encode()
