"""What the blocking and asyncio clients share: channel settings, errors, retries and the files of a study."""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

from solver_service.study import InputError, JobNotFoundError, ScenarioResult, ServiceError, Study
from solver_service.study.addresses import is_loopback
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.results import result_from
from solver_service.v1.statuses import input_error

FilePath = str | os.PathLike[str]

_CHUNK_BYTES = 1 << 20
_OPTIONS = [
    ("grpc.max_receive_message_length", 64 << 20),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    # Pings notice a server that has vanished in the middle of a quiet stream.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
]


class Connection:
    """How to reach one server."""

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: FilePath | None = None,
        tls_cert: FilePath | None = None,
        tls_key: FilePath | None = None,
        allow_insecure: bool = False,
        retry_seconds: float = 60.0,
    ) -> None:
        """`tls` trusts the system's authorities, and `tls_ca` one file of them; `tls_cert` and `tls_key` are for mutual
        TLS. A token goes to another machine only over TLS, unless `allow_insecure`. Once the server has answered, a
        lost connection is retried for `retry_seconds`.
        """
        host, _, port = address.rpartition(":")
        if not (host and port.isascii() and port.isdigit() and 0 < int(port) < 65536) or "/" in host:
            raise InputError.at("", f"'{address}' is not a server's address. Write HOST:PORT, such as 127.0.0.1:50051.")
        self.address, self._retry_seconds, self._answered = address, retry_seconds, False
        self._options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not is_loopback(host)))]
        self._credentials = None
        if tls or tls_ca or tls_cert or tls_key:
            if bool(tls_cert) != bool(tls_key):
                raise InputError.at("", "Mutual TLS needs both a certificate and its key.")
            self._credentials = grpc.ssl_channel_credentials(*map(_pem, (tls_ca, tls_key, tls_cert)))
        token = (token or "").strip()
        if token and not (self._credentials or is_loopback(host) or allow_insecure):
            raise InputError.at(
                "", f"A token would travel to {host} unencrypted. Use TLS, or allow insecure connections."
            )
        if not (token.isascii() and token.isprintable()):
            raise InputError.at("", "The token holds characters that no token has. Copy it again.")
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()

    def channel(self, flavour: Any) -> Any:
        """`flavour` is the module `grpc` or `grpc.aio`."""
        if self._credentials:
            return flavour.secure_channel(self.address, self._credentials, self._options)
        return flavour.insecure_channel(self.address, self._options)

    def answered(self) -> None:
        self._answered = True

    def pause(self, error: Any, failing_since: float) -> float:
        """How long to wait before repeating a failed call. Raises the matching Python error if it must not be."""
        code, details, waited = error.code(), error.details() or "", time.monotonic() - failing_since
        if code is grpc.StatusCode.INVALID_ARGUMENT:
            raise input_error(error) from None
        # A server that is shutting down cancels the calls still open.
        if code not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
            missing = code is grpc.StatusCode.NOT_FOUND and details.startswith("There is no job")
            raise (JobNotFoundError if missing else ServiceError)(details, code.name) from None
        if self._answered and waited < self._retry_seconds and "locally" not in details.lower():
            return min(0.05 + waited / 2, 1.0)
        cause = "the TLS handshake failed" if "handshake" in details.lower() else details.rpartition(": ")[2]
        raise ServiceError(
            f"Cannot reach a server at {self.address} ({cause}). Check that "
            "`solver-service serve` is running there, and that both sides agree about TLS.",
            code.name,
        ) from None


def _pem(path: FilePath | None) -> bytes | None:
    try:
        return Path(path).read_bytes() if path else None
    except OSError as error:
        raise InputError.at("", f"Cannot read {path}: {error.strerror}.") from None


def study_files(study: Study) -> dict[str, bytes]:
    return {
        name: content if isinstance(content, bytes) else content.encode() for name, content in study.contents().items()
    }


def refuse_unknown_settings(needed: Collection[str], response: pb.ListFormulationsResponse) -> None:
    """An older server would ignore a table setting that it does not know, and solve another study than was meant."""
    unknown = sorted(set(needed) - set(response.table_settings))
    if unknown:
        names = ", ".join(f"`{name.removesuffix('_columns')}`" for name in unknown)
        raise ServiceError(f"The server is too old for the table settings {names}. Upgrade it.", "UNIMPLEMENTED")


def data_id(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def upload_requests(content: bytes) -> Iterator[pb.UploadDataRequest]:
    return (pb.UploadDataRequest(chunk=content[at : at + _CHUNK_BYTES]) for at in range(0, len(content), _CHUNK_BYTES))


@dataclass
class ResultStream:
    """Joins parts into scenarios, and remembers where to resume."""

    job_id: str
    wait: bool
    study_order: bool
    tables: Sequence[str] | None
    _start: int = 0
    _parts: list[pb.ScenarioResult] = field(default_factory=list)

    def request(self) -> pb.StreamResultsRequest:
        self._parts = []
        tables = None if self.tables is None else pb.Labels(labels=self.tables)
        return pb.StreamResultsRequest(
            job_id=self.job_id, wait=self.wait, study_order=self.study_order, start=self._start, tables=tables
        )

    def take(self, response: pb.StreamResultsResponse) -> ScenarioResult | None:
        self._parts.append(response.part)
        if not response.last:
            return None
        parts, self._parts, self._start = self._parts, [], response.next_start
        return result_from(parts)
