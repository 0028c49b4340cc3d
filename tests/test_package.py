"""What the top of the package offers to a user who explores it."""

import inspect
import subprocess
import sys
import tomllib

import pytest

import solver_service
from solver_service.client.connection import Connection
from tests.support import ROOT


def test_dir_lists_the_lazy_names_and_loads_nothing():
    script = "import sys, solver_service; print(*dir(solver_service)); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    names, modules = (set(line.split()) for line in printed.splitlines())
    assert names >= {"run", "Client", "AsyncClient", "Study", "save", "__version__"}
    assert not modules & {"numpy", "grpc", "pydantic", "importlib.metadata"}


@pytest.mark.parametrize("project", [ROOT, ROOT / "clients" / "python"])
def test_the_version_is_that_of_both_wheels(project):
    assert solver_service.__version__ == tomllib.loads((project / "pyproject.toml").read_text())["project"]["version"]


@pytest.mark.parametrize("client", [solver_service.Client, solver_service.AsyncClient])
def test_clients_spell_out_and_document_every_setting(client):
    _, *settings = inspect.signature(client).parameters.values()
    assert settings == list(inspect.signature(Connection).parameters.values())[1:]
    assert all(f"{setting.name}: " in client.__doc__ for setting in settings)
