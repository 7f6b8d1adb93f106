import gc
import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor

import pytest
from hypothesis import HealthCheck, settings

from mlmcevppi._core import vector

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """All that is imported here lives to the end, so the garbage collector need never search it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell ignores Ctrl-C in its background jobs, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def pool():
    """Shared, as a worker takes longer to start than a test does to use it."""
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(params=vector.available_paths())
def vector_path(request):
    """Run the test on every vector path that this processor has."""
    before = vector.current_path()
    vector.use_path(request.param)
    yield request.param
    vector.use_path(before)
