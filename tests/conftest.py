import signal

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


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell ignores Ctrl-C in its background jobs, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=vector.available_paths())
def vector_path(request):
    """Run the test on every vector path that this processor has."""
    before = vector.current_path()
    vector.use_path(request.param)
    yield request.param
    vector.use_path(before)
