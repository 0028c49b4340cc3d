"""An open optimisation modelling service: `run(study)` in this process, or `Client(address).run(study)` on a server."""

from __future__ import annotations

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver_service.client import AsyncClient, AsyncJob, Client, Job
    from solver_service.engine import run
    from solver_service.saving import load, save
    from solver_service.study import InputError, Result, ScenarioResult, ServiceError, Study, Termination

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


def __getattr__(name: str) -> Any:
    # Loading on first use keeps the command line quick, and keeps gRPC out of local runs.
    if name not in __all__:
        raise AttributeError(f"module 'solver_service' has no attribute '{name}'")
    if name == "run" and not importlib.util.find_spec("solver_service.engine"):
        raise ImportError("Only the client is installed. Use `Client(address).run`, or install solver-service instead.")
    return getattr(importlib.import_module(f"solver_service.{_HOMES.get(name, 'study')}"), name)
