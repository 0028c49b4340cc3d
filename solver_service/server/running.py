"""Starting a server, and stopping it cleanly."""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import socket
import ssl
from collections.abc import Sequence

import grpc
import prometheus_client
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from solver_service.jobs.cluster import Cluster
from solver_service.jobs.errors import StateDirectoryError
from solver_service.jobs.metrics import Metrics
from solver_service.jobs.service import JobService
from solver_service.jobs.supervisor import Executor, Supervisor
from solver_service.server.servicer import Servicer
from solver_service.server.settings import Settings, StartError
from solver_service.server.tokens import Tokens
from solver_service.study.addresses import is_loopback
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.solver_service_pb2_grpc import add_SolverServiceServicer_to_server

SERVICE = pb.DESCRIPTOR.services_by_name["SolverService"].full_name

_OPTIONS = [
    # Otherwise a second server would share the port without a word.
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", 64 << 20),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
]
_MOST_DEFAULT_WORKERS = 8
_log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Run until SIGTERM or SIGINT. Raises `StartError` if the server cannot start."""
    asyncio.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    tokens, metrics = Tokens(settings.state_dir), Metrics()
    credentials = _credentials(settings)
    if not (is_loopback(settings.host) or settings.allow_insecure or (credentials and tokens.required)):
        raise StartError(
            f"Other machines could reach {settings.host}, so it needs TLS (--tls-cert, --tls-key) and tokens "
            "(`solver-service tokens create TEAM`). To serve without them, give --allow-insecure."
        )
    try:
        jobs = JobService(settings.state_dir, settings.limits, metrics)
    except StateDirectoryError as error:
        raise StartError(str(error)) from None
    try:
        server, checks = grpc.aio.server(options=_OPTIONS), health.aio.HealthServicer()
        add_SolverServiceServicer_to_server(Servicer(jobs, tokens, metrics), server)
        health_pb2_grpc.add_HealthServicer_to_server(checks, server)
        reflection.enable_server_reflection([SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
        address = _listen(server, settings, credentials)
        details = {
            "address": address,
            "tls": bool(credentials),
            "tokens": tokens.required,
            **_export(settings, metrics),
        }

        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            try:
                loop.add_signal_handler(number, stop.set)
            except RuntimeError:
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        executors = await asyncio.to_thread(_executors, settings)
        await jobs.start(executors)
        await checks.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        await server.start()
        _log.info("listening", extra={**details, "workers": len(executors), "state_dir": settings.state_dir})
        await stop.wait()
        _log.info("draining")
        await checks.enter_graceful_shutdown()
        await jobs.stop(settings.drain_seconds)
        await server.stop(grace=2)
    finally:
        await jobs.close()
    _log.info("stopped")


def _executors(settings: Settings) -> Sequence[Executor]:
    if settings.dask is None:
        count = settings.workers or min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)
        return [Supervisor(settings.limits.worker_memory) for _ in range(count)]
    try:
        cluster = Cluster(settings.dask, settings.limits.worker_memory)
    except ImportError:
        raise StartError("--dask needs the extra: pip install 'solver-service[dask]'.") from None
    except (OSError, ValueError):
        raise StartError(f"Cannot reach a Dask scheduler at {settings.dask}. Start it, or correct --dask.") from None
    # Slots beyond the cluster's threads only wait, and are there for workers that join later.
    return [cluster] * (settings.workers or max(cluster.thread_count(), _MOST_DEFAULT_WORKERS))


def _credentials(settings: Settings) -> grpc.ServerCredentials | None:
    cert, key, clients = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (cert or key or clients):
        return None
    if not (cert and key):
        raise StartError("TLS needs both --tls-cert and --tls-key.")
    try:
        # gRPC only says that it failed to bind; OpenSSL says what is wrong with the files.
        trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        trial.load_cert_chain(cert, key, password="")
        if clients:
            trial.load_verify_locations(clients)
        pair, roots = (key.read_bytes(), cert.read_bytes()), clients and clients.read_bytes()
    except OSError as error:
        raise StartError(
            f"The TLS files cannot be used: {error}. Give a PEM certificate and its unencrypted key."
        ) from None
    return grpc.ssl_server_credentials([pair], roots, require_client_auth=bool(clients))


def _listen(server: grpc.aio.Server, settings: Settings, credentials: grpc.ServerCredentials | None) -> str:
    bare = settings.host.strip("[]")
    host = f"[{bare}]" if ":" in bare else bare
    address = f"{host}:{settings.port}"
    try:
        # A trial bind gives the reason for a failure, which gRPC does not.
        socket.create_server((bare, settings.port), family=socket.AF_INET6 if ":" in bare else socket.AF_INET).close()
        port = server.add_secure_port(address, credentials) if credentials else server.add_insecure_port(address)
    except (OSError, RuntimeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise StartError(f"Cannot listen on {address}: {reason}. Choose another --port or --host.") from None
    return f"{host}:{port}"


def _export(settings: Settings, metrics: Metrics) -> dict[str, str]:
    if settings.metrics_port is None:
        return {}
    try:
        exporter, _ = prometheus_client.start_http_server(
            settings.metrics_port, settings.metrics_host, metrics.registry
        )
    except OSError as error:
        raise StartError(f"Cannot serve metrics: {error.strerror}. Choose another --metrics-port.") from None
    return {"metrics": f"{settings.metrics_host}:{exporter.server_port}"}
