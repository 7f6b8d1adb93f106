"""Generated programs with branches, jumps, aliases and conditions, against Python itself."""

import linecache
import math
import textwrap

import numpy as np
import pytest
from helpers import NotTracedError, assert_traces_exactly, thorough

DRAWS = np.random.default_rng(1).normal(size=(2, 60))
COLUMNS = np.hstack([DRAWS, DRAWS[:, :20].round()])

START = """\
def function(x, y):
    a, b, c = x, y, 0.5
    u, v = np.array([x, 1.0, 2.0]), np.zeros(3)
    w, s, t, d = u, [y, 1.0], [2.0, x], {"k": x}
"""
END = "return [a, b, c, *u, *v, *w, sum(s), sum(t), d['k']]"

NUMBERS = ["x", "y", "a", "b", "c", "0.5", "2", "u[0]", "v[1]", "w[2]", "s[0]", "t[-1]", "d['k']"]
FORMULAS = ["({N} + {N})", "({N} - {N})", "({N} * 0.5)", "max({N}, {N})", "np.abs({N})"]
FORMULAS += ["({N} if {C} else {N})", "float({C})", "math.floor({N})", "{A}.sum()", "u[int({C})]"]
COMPARISONS = ["({N} > {N})", "({N} <= 0)", "({N} == {N})", "(-1 < {N} < 1)"]
LOGIC = ["({C} and {C})", "({C} or {C})", "(not {C})", "({C} & {C})", "({C} ^ {C})"]
ASSIGNING = ["{V} = {N}", "{V} += {N}", "{A}[{I}] = {N}", "{L}[0] = {N}", "d['k'] -= {N}"]
COUNTING = ["{V} = 1.0 * ({C} + {C})", "{V} = sum([{C}, {C}, {C}])", "{V} = np.all([{C}, {C}]) * 3"]
COUNTING += ["{V} = ({A} > {N}).sum()", "{A}[{A} > {N}] = {N}", "{V} = {C} * {N}"]
ALIASING = ["{A} = {A}", "{A} = {A} * 0.5", "{A} += {N}", "{A} = {A}[::-1]", "{A} = {A}.copy()"]
ALIASING += ["{L} = {L}", "{L} = list({L})", "{L}.append({N})", "{A} = {A} if {C} else {A}"]
ALIASING += ["{A}[1:] = {A}[:2]", "d = dict(d)"]
COMPOUND = ["if {C}:\n{B}", "if {C}:\n{B}\nelse:\n{B}", "if {C}:\n{B}\nelif {C}:\n{B}"]
LOOPS = ["for i in range(3):\n{B}", "for i in range(2):\n{B}\n    if {C}: continue\n{B}"]
LOOPS += ["for i in range(3):\n    if {C}: break\n{B}"]
ENDING = [f"if {{C}}: {END}", "assert {C} or x < 1"]
ENDING += ["try:\n    c = 1 / round(x)\n{B}\nexcept ZeroDivisionError:\n{B}"]
KINDS = {
    "branches": (ASSIGNING, COMPOUND + LOOPS + ENDING),
    "aliasing": (ASSIGNING + 2 * ALIASING, COMPOUND + LOOPS[:1]),
    "conditions": (ASSIGNING + 2 * COUNTING, COMPOUND[:1]),
}


def generate(kind, rng):
    simple, compound = KINDS[kind]

    def fill(options, depth):
        first, *rest = options[rng.integers(len(options))].split("{")
        for part in rest:
            first += piece(part[0], depth) + part[2:]
        return first

    def piece(letter, depth):
        if letter == "B":
            return textwrap.indent(block(depth + 1, rng.integers(1, 3)), "    ")
        is_deep = rng.random() < 0.3
        choices = {"V": "abc", "A": "uvw", "L": "st", "I": "012"}
        choices |= {"N": FORMULAS if is_deep else NUMBERS, "C": LOGIC if is_deep else COMPARISONS}
        return fill(choices[letter], depth)

    def block(depth, length):
        nests = (depth < 2 and rng.random() < 0.45 for _ in range(length))
        return "\n".join(fill(compound if nest else simple, depth) for nest in nests)

    return START + textwrap.indent(f"{block(0, 5)}\n{END}\n", "    ")


def load(source, name):
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    names = {"np": np, "math": math}
    exec(compile(source, name, "exec"), names)
    return names["function"]


def untraced_programs(kind, seeds):
    """A program may be refused, but never be traced with another meaning."""
    refused = []
    for seed in seeds:
        source = generate(kind, np.random.default_rng(seed))
        try:
            assert_traces_exactly(load(source, f"{kind}{seed}.py"), *COLUMNS)
        except NotTracedError as error:
            refused.append(f"{source}{error}")
        except AssertionError as error:
            error.add_note(source)
            raise
    return refused


@pytest.mark.parametrize("programs", [20, thorough(60)])
@pytest.mark.parametrize("kind", KINDS)
def test_generated_programs_keep_their_meaning(kind, programs):
    refused = untraced_programs(kind, range(programs))
    assert len(refused) < programs / 4, refused[0]
