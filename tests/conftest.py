import os

import pytest
from hypothesis import HealthCheck, settings

import solver_service

pytest.register_assert_rewrite("tests.support")
from tests.support import Server  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
for name in [name for name in os.environ if name.startswith("SOLVER_SERVICE_")]:
    del os.environ[name]


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), "--workers", 2) as running:
        yield running


@pytest.fixture
def client(server):
    with solver_service.Client(server.address) as connected:
        yield connected
