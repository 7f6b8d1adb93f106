"""Small models, and ways to put one function on each engine."""

import contextlib
import functools

import numpy as np
import pytest
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.compiler.lowering import run_tape
from mlmcevppi.model.arguments import Arguments
from mlmcevppi.model.calls import Caller, Function, Reading
from mlmcevppi.model.outcomes import Layout
from mlmcevppi.model.tracing import Trace, trace

NORMAL = stats.norm()
XY = {"x": NORMAL, "y": NORMAL}
ENGINES = ["compiled", "numpy", "python"]
# A test may fail by chance once in about 16,000 comparisons.
SIGMAS = 4
FAILURES = (AssertionError, ValueError, LookupError, ArithmeticError)


def thorough(*values):
    """Return a case that `make calibrate` runs, and `make test` does not."""
    return pytest.param(*values, marks=pytest.mark.thorough)


def one_in(step, cases):
    """Return the cases, with all but every `step`th one left to `make calibrate`."""
    return [thorough(case) if place % step else case for place, case in enumerate(cases)]


def on_engine(engine, function, parameters=XY, **options):
    """Return a model of a traceable function that runs on the given engine."""
    if engine == "numpy":

        @functools.wraps(function)
        def untraceable(**values):
            return function(**{name: opaque(v) for name, v in values.items()})

        return mv.Model(untraceable, parameters, **options)
    return mv.Model(
        function, parameters, vectorized=False if engine == "python" else None, **options
    )


def linear(x, y):
    return [0.0, x + y]


class NotTracedError(Exception):
    pass


def trace_of(function, count, reading=Reading.FLOATS):
    """Trace a function of some numbers that returns a list, with none of a model's checks."""
    arguments = Arguments(tuple(f"v{index}" for index in range(count)), {}, {})
    wrapped = Function(lambda **values: function(*values.values()), arguments)

    class AnyWidth(Layout):
        def entries(self, returned, draws):
            return list(returned)

    traced = trace(Caller(wrapped, AnyWidth((), has_costs=False), reading))
    if not isinstance(traced, Trace):
        raise NotTracedError(traced)
    return traced


def on_tape(function, *columns):
    """Trace a function of NumPy's numbers, and run its tape on arrays of them."""
    traced = trace_of(lambda *values: [function(*values)], len(columns), Reading.NUMPY)
    return run_tape(traced.tape, columns)[0]


def assert_traces_exactly(function, *columns, tolerance=1e-12):
    """The tape must give what the function does on Python's floats, or NaN where that raises."""

    def flat(*values):
        return np.ravel(np.asarray(function(*values), dtype=float))

    found = run_tape(trace_of(flat, len(columns)).tape, columns).T
    expected = np.full_like(found, np.nan)
    for row, draw in zip(expected, np.transpose(columns).tolist(), strict=True):
        with np.errstate(all="ignore"), contextlib.suppress(*FAILURES):
            row[:] = flat(*draw)
    failed = np.isnan(expected).all(axis=1)
    assert np.isnan(found[failed, 0]).all()
    scale = np.abs(expected[np.isfinite(expected)])
    floor = tolerance * 1e-2 * np.median(scale) if scale.size else 0
    np.testing.assert_allclose(found[~failed], expected[~failed], rtol=tolerance, atol=floor)
    return failed


def opaque(value):
    """Return a number or a batch as it is, by a function that does not compile."""
    return np.nextafter(value, value)


def drawn_by_sampler(parameters, learned, level, samples, seed=1, **options):
    """Return the draws that the sampler gives a function, as (outer draw, inner draw) arrays."""
    batches = []

    def record(**values):
        batches.append({name: np.array(opaque(v)) for name, v in values.items()})
        return [0.0, sum(batches[-1].values())]

    mv.sample_level(mv.Model(record, parameters, **options), learned, level, samples, seed=seed)
    inner = 2**level
    columns = {}
    for name in batches[-1]:
        values = np.concatenate([np.ravel(batch.get(name, [])) for batch in batches])
        # Past the checks, draws come in rows of 16 outer draws, one row for each inner draw.
        rows = values[-samples * inner :].reshape(-1, inner, 16)
        columns[name] = rows.transpose(0, 2, 1).reshape(samples, inner)
    return columns


def assert_mean(values, expected):
    values = np.ravel(values)
    assert abs(values.mean() - expected) <= SIGMAS * values.std() / np.sqrt(values.size) + 1e-12


def assert_law(values, cdf):
    assert stats.kstest(np.ravel(values), cdf).pvalue > 2 * NORMAL.sf(SIGMAS)


def bits(result):
    """Everything in a result but the time that it took."""
    return {name: value for name, value in result.to_dict().items() if name != "seconds"}
