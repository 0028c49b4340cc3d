"""How a server is set up."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from solver_service.jobs.service import Limits


class StartError(Exception):
    """The server cannot start as it was asked to. The message has the remedy."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    state_dir: Path
    host: str = "127.0.0.1"
    port: int = 50051
    workers: int | None = None
    limits: Limits = field(default_factory=Limits)
    drain_seconds: float = 20.0
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    allow_insecure: bool = False
    metrics_host: str = "127.0.0.1"
    metrics_port: int | None = None
    dask: str | None = None
