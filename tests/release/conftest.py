import os

import pytest

from tests.release.releases import COMMITS, installed


@pytest.fixture(scope="session", params=COMMITS, ids=lambda commit: commit[:7])
def release(request, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    # Each of pytest's processes has its own folder inside that of the whole run.
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    return installed(request.param, folder)
