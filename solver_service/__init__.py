"""An open optimisation modelling service: `run(study)` in this process, or `Client(address).run(study)` on a server."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver_service.client import Client, Job
    from solver_service.engine import run
    from solver_service.study import InputError, Result, ScenarioResult, ServiceError, Study, Termination

__all__ = ["Client", "InputError", "Job", "Result", "ScenarioResult", "ServiceError", "Study", "Termination", "run"]

_HOMES = {"Client": "client", "Job": "client", "run": "engine"}


def __getattr__(name: str) -> Any:
    # Loading on first use keeps the command line quick, and keeps gRPC out of local runs.
    if name not in __all__:
        raise AttributeError(f"module 'solver_service' has no attribute '{name}'")
    return getattr(importlib.import_module(f"solver_service.{_HOMES.get(name, 'study')}"), name)
