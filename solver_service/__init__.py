"""An open optimisation modelling service: `run(study)` in this process, or `Client(address).run(study)` on a server."""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver_service.client import AsyncClient, AsyncJob, Client, Job
    from solver_service.engine import run
    from solver_service.saving import load, save
    from solver_service.study import InputError, Result, ScenarioResult, ServiceError, Study, Termination

    __version__: str

__all__ = [
    "AsyncClient",
    "AsyncJob",
    "Client",
    "InputError",
    "Job",
    "Result",
    "ScenarioResult",
    "ServiceError",
    "Study",
    "Termination",
    "load",
    "run",
    "save",
]

_HOMES = {
    "run": "engine",
    "load": "saving",
    "save": "saving",
    **dict.fromkeys(("AsyncClient", "AsyncJob", "Client", "Job"), "client"),
}
_DISTRIBUTIONS = ("solver-service", "solver-service-client")


def _has_engine() -> bool:
    """False in the thin wheel."""
    return importlib.util.find_spec("solver_service.engine") is not None


def _installed_version() -> str:
    from importlib import metadata

    for name in _DISTRIBUTIONS:
        try:
            return metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return "0+unknown"


def __getattr__(name: str) -> Any:
    # Loading on first use keeps the command line quick, and keeps gRPC out of local runs.
    if name == "__version__":
        return _installed_version()
    if name not in __all__:
        raise AttributeError(f"module 'solver_service' has no attribute '{name}'")
    if name == "run" and not _has_engine():
        raise ImportError("Only the client is installed. Use `Client(address).run`, or install solver-service instead.")
    return getattr(importlib.import_module(f"solver_service.{_HOMES.get(name, 'study')}"), name)


def __dir__() -> list[str]:
    names = {*globals(), *__all__, "__version__"}
    # `help` fetches every name that is listed.
    if not _has_engine():
        names.remove("run")
    return sorted(names)
