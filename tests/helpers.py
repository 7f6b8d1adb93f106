"""Small models, and ways to put one function on each engine."""

import functools

import numpy as np
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.compiler.lowering import run_tape
from mlmcevppi.model.calls import Function
from mlmcevppi.model.outcomes import Layout
from mlmcevppi.model.tracing import Trace, trace

NORMAL = stats.norm()
XY = {"x": NORMAL, "y": NORMAL}
ENGINES = ["compiled", "numpy", "python"]
# A test may fail by chance once in about 16,000 comparisons.
SIGMAS = 4


def on_engine(engine, function, parameters=XY, **options):
    """Return a model of a traceable function that runs on the given engine."""
    if engine == "numpy":

        @functools.wraps(function)
        def untraceable(**values):
            return function(**{name: np.asarray(v, dtype=float) for name, v in values.items()})

        return mv.Model(untraceable, parameters, **options)
    return mv.Model(
        function, parameters, vectorized=False if engine == "python" else None, **options
    )


def linear(x, y):
    return [0.0, x + y]


def on_tape(function, *columns):
    """Trace a function of some arrays, and run its tape on them."""
    names = tuple(f"v{index}" for index in range(len(columns)))
    wrapped = Function(lambda **values: [function(*values.values()), 0.0], names, {})
    traced, _ = trace(wrapped, Layout(("a", "b"), has_costs=False))
    assert isinstance(traced, Trace), traced
    return run_tape(traced.tape, np.array(columns, dtype=float))[0]


def drawn_by_sampler(parameters, learned, level, samples, seed=1, **options):
    """Return the draws that the sampler gives a function, as (outer draw, inner draw) arrays."""
    batches = []

    def record(**values):
        batches.append({name: np.array(v, dtype=float) for name, v in values.items()})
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
