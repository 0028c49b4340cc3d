"""The blocking client. One may be shared between threads."""

from __future__ import annotations

import contextlib
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import grpc

from solver_service.client.connection import (
    Connection,
    FilePath,
    ResultStream,
    data_id,
    refuse_unknown_settings,
    study_files,
    upload_requests,
)
from solver_service.study import JobNotFoundError, Result, ScenarioResult, ServiceError, Study, StudyLike
from solver_service.study.reports import Description, JobStatus, Validation
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.reports import description_from, job_from, validation_from
from solver_service.v1.results import result_from
from solver_service.v1.solver_service_pb2_grpc import SolverServiceStub
from solver_service.v1.sources import later_settings_used
from solver_service.v1.studies import study_message


class Client:
    """A connection to a server. Close it, or use it in a `with` block.

    Mistakes in a study raise `InputError`; a server that is unreachable or refuses raises `ServiceError`.

    Args:
        address: The server's `HOST:PORT`.
        token: The team's token, if the server asks for one.
        tls: Connect over TLS, trusting the system's authorities. Any of the next three turns TLS on too.
        tls_ca: A PEM file of the authorities to trust instead.
        tls_cert: The client's certificate for mutual TLS, as a PEM file.
        tls_key: That certificate's private key, as a PEM file.
        allow_insecure: Let a token travel to another machine without TLS.
        retry_seconds: How long to retry a lost connection, once the server has answered.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: FilePath | None = None,
        tls_cert: FilePath | None = None,
        tls_key: FilePath | None = None,
        allow_insecure: bool = False,
        retry_seconds: float = 60.0,
    ) -> None:
        self._connection = Connection(
            address,
            token=token,
            tls=tls,
            tls_ca=tls_ca,
            tls_cert=tls_cert,
            tls_key=tls_key,
            allow_insecure=allow_insecure,
            retry_seconds=retry_seconds,
        )
        self._channel = self._connection.channel(grpc)
        self._stub = SolverServiceStub(self._channel)
        self._declared: dict[str, Description] = {}

    def close(self) -> None:
        """Close the connection. Jobs go on without it."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, method: Any, request: Any, timeout: float | None = None) -> Any:
        """`request` is a message, or a function that makes a stream of them."""
        failing_since = None
        while True:
            try:
                response = method(request() if callable(request) else request, timeout, self._connection.metadata)
            except grpc.RpcError as error:
                failing_since = failing_since or time.monotonic()
                time.sleep(self._connection.pause(error, failing_since))
            else:
                self._connection.answered()
                return response

    def _stream(self, method: Any, request: Callable[[], Any], timeout: float | None) -> Iterator[Any]:
        failing_since = None
        began = time.monotonic()
        while True:
            left = None if timeout is None else max(timeout - (time.monotonic() - began), 0.0)
            call = method(request(), left, self._connection.metadata)
            try:
                for response in call:
                    self._connection.answered()
                    failing_since = None
                    yield response
                return
            except grpc.RpcError as error:
                failing_since = failing_since or time.monotonic()
                time.sleep(self._connection.pause(error, failing_since))
            finally:
                call.cancel()

    def is_serving(self, *, timeout: float = 5.0) -> bool:
        """The standard health check, sent as bytes to spare a dependency: an empty request, and status 1."""
        return self._call(self._channel.unary_unary("/grpc.health.v1.Health/Check"), b"", timeout) == b"\x08\x01"

    def formulations(self) -> list[Description]:
        """With name and summary only."""
        return list(
            map(description_from, self._call(self._stub.ListFormulations, pb.ListFormulationsRequest()).formulations)
        )

    def describe(self, name: str) -> Description:
        """One formulation's tables, options and shock targets."""
        return description_from(
            self._call(self._stub.DescribeFormulation, pb.DescribeFormulationRequest(name=name)).formulation
        )

    def declared(self, name: str) -> Description:
        """As `describe`, but remembered, and bare if the formulation is gone: stored results outlive a plug-in."""
        if name not in self._declared:
            try:
                self._declared[name] = self.describe(name)
            except ServiceError as error:
                if error.code != "NOT_FOUND":
                    raise
                return Description(name, "")
        return self._declared[name]

    def upload(self, content: bytes) -> str:
        """Store a file on the server, unless it is there already, and return its data id."""
        try:
            self._call(self._stub.GetData, pb.GetDataRequest(data_id=(known := data_id(content))))
        except ServiceError as error:
            if error.code != "NOT_FOUND":
                raise
            self._connection.answered()
            return self._call(self._stub.UploadData, lambda: upload_requests(content)).data_id
        return known

    def _understood(self, study: pb.Study) -> pb.Study:
        """The study, once the server has said that it knows all its settings."""
        needed = later_settings_used(study)
        if needed:
            refuse_unknown_settings(needed, self._call(self._stub.ListFormulations, pb.ListFormulationsRequest()))
        return study

    def _uploaded(self, study: Study) -> pb.Study:
        ids = {path: self.upload(content) for path, content in study_files(study).items()}
        return self._understood(study_message(study, ids))

    def check(self, study: StudyLike) -> Validation:
        """Read and check a study without solving it."""
        loaded = Study.load(study)
        with loaded.locating():
            return validation_from(
                self._call(self._stub.ValidateStudy, pb.ValidateStudyRequest(study=self._uploaded(loaded)))
            )

    def solve(self, study: StudyLike, *, timeout: float | None = None) -> Result:
        """One call for a small study: at most 100 scenarios and 4 MiB of results. The server stores nothing."""
        loaded = Study.load(study)
        with loaded.locating():
            message = self._understood(study_message(loaded, study_files(loaded)))
            response = self._call(self._stub.Solve, pb.SolveRequest(study=message), timeout)
        return Result(
            loaded.formulation, (result_from([one]) for one in response.scenarios), self.declared(loaded.formulation)
        )

    def submit(self, study: StudyLike, *, request_id: str | None = None) -> Job:
        """Queue a study. Submitting again with the same `request_id` returns the same job."""
        loaded = Study.load(study)
        with loaded.locating():
            request = pb.SubmitJobRequest(study=self._uploaded(loaded), request_id=request_id or uuid.uuid4().hex)
            return Job(self, self._call(self._stub.SubmitJob, request).job.id)

    def run(self, study: StudyLike) -> Result:
        """Solve a study of any size as a job, and delete the job afterwards."""
        with self.submit(study).temporary() as job:
            return job.result()

    def job(self, job_id: str) -> Job:
        """A job that was submitted earlier. The server is not asked until the job is used."""
        return Job(self, job_id)

    def jobs(self) -> Iterator[JobStatus]:
        """Newest first."""
        token = ""
        while True:
            page = self._call(self._stub.ListJobs, pb.ListJobsRequest(page_token=token))
            yield from map(job_from, page.jobs)
            if not (token := page.next_page_token):
                return


class Job:
    """A job on a server. Its streams resume by themselves after a dropped connection."""

    def __init__(self, client: Client, job_id: str) -> None:
        self._client = client
        self._stub = client._stub
        self.id = job_id

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def status(self) -> JobStatus:
        """The state now."""
        return job_from(self._client._call(self._stub.GetJob, pb.GetJobRequest(job_id=self.id)).job)

    def watch(self, *, timeout: float | None = None) -> Iterator[JobStatus]:
        """The state now and as it changes, until the job ends."""
        responses = self._client._stream(self._stub.WatchJob, lambda: pb.WatchJobRequest(job_id=self.id), timeout)
        return (job_from(response.job) for response in responses)

    def wait(self, *, timeout: float | None = None) -> JobStatus:
        """The state once the job has ended."""
        *_, last = (status for status in self.watch(timeout=timeout) if status.state.is_final)
        return last

    def stream(
        self,
        *,
        wait: bool = True,
        study_order: bool = False,
        tables: Sequence[str] | None = None,
        timeout: float | None = None,
    ) -> Iterator[ScenarioResult]:
        """Each scenario once, as it finishes."""
        stream = ResultStream(self.id, wait, study_order, tables)
        for response in self._client._stream(self._stub.StreamResults, stream.request, timeout):
            if result := stream.take(response):
                yield result

    def result(self, *, wait: bool = True, tables: Sequence[str] | None = None, timeout: float | None = None) -> Result:
        """All the scenarios in the study's order; or without `wait`, those that have finished."""
        declared = self._client.declared(self.status().formulation)
        return Result(declared.name, self.stream(wait=wait, study_order=True, tables=tables, timeout=timeout), declared)

    def cancel(self) -> JobStatus:
        """Stop the job. Finished scenarios are kept, and the others end as cancelled."""
        return job_from(self._client._call(self._stub.CancelJob, pb.CancelJobRequest(job_id=self.id)).job)

    def delete(self) -> None:
        """Remove the job and its results, cancelling it first if need be."""
        self._client._call(self._stub.DeleteJob, pb.DeleteJobRequest(job_id=self.id))

    @contextlib.contextmanager
    def temporary(self) -> Iterator[Job]:
        """Delete the job on leaving the block. If the server was lost, keep the job and name it."""
        try:
            yield self
        except ServiceError as error:
            raise type(error)(f"{error} The job's id is {self.id}.", error.code) from None
        except BaseException:
            with contextlib.suppress(ServiceError):
                self.delete()
            raise
        with contextlib.suppress(JobNotFoundError):
            self.delete()
