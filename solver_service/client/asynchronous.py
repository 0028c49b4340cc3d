"""The asyncio client. It has the methods of the blocking one, as coroutines and asynchronous iterators."""

from __future__ import annotations

import asyncio
import contextlib
import time
import uuid
from collections.abc import AsyncIterator, Callable, Sequence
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


class AsyncClient:
    """A connection to a server, with the methods of `Client` as coroutines.

    Make it, and use it, inside one event loop. Files are read in a thread, so that the loop never waits.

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
        self._channel = self._connection.channel(grpc.aio)
        self._stub = SolverServiceStub(self._channel)
        self._declared: dict[str, Description] = {}

    async def close(self) -> None:
        """Close the connection. Jobs go on without it."""
        await self._channel.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _call(self, method: Any, request: Any, timeout: float | None = None) -> Any:
        failing_since = None
        while True:
            try:
                sent = request() if callable(request) else request
                response = await method(sent, timeout=timeout, metadata=self._connection.metadata)
            except grpc.RpcError as error:
                failing_since = failing_since or time.monotonic()
                await asyncio.sleep(self._connection.pause(error, failing_since))
            else:
                self._connection.answered()
                return response

    async def _stream(self, method: Any, request: Callable[[], Any], timeout: float | None) -> AsyncIterator[Any]:
        failing_since = None
        began = time.monotonic()
        while True:
            left = None if timeout is None else max(timeout - (time.monotonic() - began), 0.0)
            call = method(request(), timeout=left, metadata=self._connection.metadata)
            try:
                async for response in call:
                    self._connection.answered()
                    failing_since = None
                    yield response
                return
            except grpc.RpcError as error:
                failing_since = failing_since or time.monotonic()
                await asyncio.sleep(self._connection.pause(error, failing_since))
            finally:
                call.cancel()

    async def formulations(self) -> list[Description]:
        """With name and summary only."""
        response = await self._call(self._stub.ListFormulations, pb.ListFormulationsRequest())
        return list(map(description_from, response.formulations))

    async def describe(self, name: str) -> Description:
        """One formulation's tables, options and shock targets."""
        response = await self._call(self._stub.DescribeFormulation, pb.DescribeFormulationRequest(name=name))
        return description_from(response.formulation)

    async def declared(self, name: str) -> Description:
        """As `describe`, but remembered, and bare if the formulation is gone: stored results outlive a plug-in."""
        if name not in self._declared:
            try:
                self._declared[name] = await self.describe(name)
            except ServiceError as error:
                if error.code != "NOT_FOUND":
                    raise
                return Description(name, "")
        return self._declared[name]

    async def upload(self, content: bytes) -> str:
        """Store a file on the server, unless it is there already, and return its data id."""
        known = await asyncio.to_thread(data_id, content)
        try:
            await self._call(self._stub.GetData, pb.GetDataRequest(data_id=known))
        except ServiceError as error:
            if error.code != "NOT_FOUND":
                raise
            self._connection.answered()
            await self._call(self._stub.UploadData, lambda: upload_requests(content))
        return known

    async def _understood(self, study: pb.Study) -> pb.Study:
        """The study, once the server has said that it knows all its settings."""
        needed = later_settings_used(study)
        if needed:
            refuse_unknown_settings(needed, await self._call(self._stub.ListFormulations, pb.ListFormulationsRequest()))
        return study

    async def _uploaded(self, study: Study) -> pb.Study:
        files = await asyncio.to_thread(study_files, study)
        ids = {name: await self.upload(content) for name, content in files.items()}
        return await self._understood(await asyncio.to_thread(study_message, study, ids))

    async def check(self, study: StudyLike) -> Validation:
        """Read and check a study without solving it."""
        loaded = await asyncio.to_thread(Study.load, study)
        with loaded.locating():
            request = pb.ValidateStudyRequest(study=await self._uploaded(loaded))
            return validation_from(await self._call(self._stub.ValidateStudy, request))

    async def solve(self, study: StudyLike, *, timeout: float | None = None) -> Result:
        """One call for a small study: at most 100 scenarios and 4 MiB of results. The server stores nothing."""
        loaded = await asyncio.to_thread(Study.load, study)
        with loaded.locating():
            message = study_message(loaded, await asyncio.to_thread(study_files, loaded))
            request = pb.SolveRequest(study=await self._understood(message))
            response = await self._call(self._stub.Solve, request, timeout)
        return Result(
            loaded.formulation,
            (result_from([one]) for one in response.scenarios),
            await self.declared(loaded.formulation),
        )

    async def submit(self, study: StudyLike, *, request_id: str | None = None) -> AsyncJob:
        """Queue a study. Submitting again with the same `request_id` returns the same job."""
        loaded = await asyncio.to_thread(Study.load, study)
        with loaded.locating():
            request = pb.SubmitJobRequest(study=await self._uploaded(loaded), request_id=request_id or uuid.uuid4().hex)
            return AsyncJob(self, (await self._call(self._stub.SubmitJob, request)).job.id)

    async def run(self, study: StudyLike) -> Result:
        """Solve a study of any size as a job, and delete the job afterwards."""
        async with (await self.submit(study)).temporary() as job:
            return await job.result()

    def job(self, job_id: str) -> AsyncJob:
        """A job that was submitted earlier. The server is not asked until the job is used."""
        return AsyncJob(self, job_id)

    async def jobs(self) -> AsyncIterator[JobStatus]:
        """Newest first."""
        token = ""
        while True:
            page = await self._call(self._stub.ListJobs, pb.ListJobsRequest(page_token=token))
            for job in page.jobs:
                yield job_from(job)
            if not (token := page.next_page_token):
                return


class AsyncJob:
    """A job on a server. Its streams resume by themselves after a dropped connection."""

    def __init__(self, client: AsyncClient, job_id: str) -> None:
        self._client = client
        self._stub = client._stub
        self.id = job_id

    def __repr__(self) -> str:
        return f"<AsyncJob {self.id}>"

    async def status(self) -> JobStatus:
        """The state now."""
        return job_from((await self._client._call(self._stub.GetJob, pb.GetJobRequest(job_id=self.id))).job)

    async def watch(self, *, timeout: float | None = None) -> AsyncIterator[JobStatus]:
        """The state now and as it changes, until the job ends."""
        request = pb.WatchJobRequest(job_id=self.id)
        async for response in self._client._stream(self._stub.WatchJob, lambda: request, timeout):
            yield job_from(response.job)

    async def wait(self, *, timeout: float | None = None) -> JobStatus:
        """The state once the job has ended."""
        return [status async for status in self.watch(timeout=timeout) if status.state.is_final][-1]

    async def stream(
        self,
        *,
        wait: bool = True,
        study_order: bool = False,
        tables: Sequence[str] | None = None,
        timeout: float | None = None,
    ) -> AsyncIterator[ScenarioResult]:
        """Each scenario once, as it finishes."""
        stream = ResultStream(self.id, wait, study_order, tables)
        async for response in self._client._stream(self._stub.StreamResults, stream.request, timeout):
            if result := stream.take(response):
                yield result

    async def result(
        self, *, wait: bool = True, tables: Sequence[str] | None = None, timeout: float | None = None
    ) -> Result:
        """All the scenarios in the study's order; or without `wait`, those that have finished."""
        scenarios = self.stream(wait=wait, study_order=True, tables=tables, timeout=timeout)
        declared = await self._client.declared((await self.status()).formulation)
        return Result(declared.name, [one async for one in scenarios], declared)

    async def cancel(self) -> JobStatus:
        """Stop the job. Finished scenarios are kept, and the others end as cancelled."""
        return job_from((await self._client._call(self._stub.CancelJob, pb.CancelJobRequest(job_id=self.id))).job)

    async def delete(self) -> None:
        """Remove the job and its results, cancelling it first if need be."""
        await self._client._call(self._stub.DeleteJob, pb.DeleteJobRequest(job_id=self.id))

    @contextlib.asynccontextmanager
    async def temporary(self) -> AsyncIterator[AsyncJob]:
        """Delete the job on leaving the block. If the server was lost, keep the job and name it."""
        try:
            yield self
        except ServiceError as error:
            raise type(error)(f"{error} The job's id is {self.id}.", error.code) from None
        except BaseException:
            with contextlib.suppress(ServiceError):
                await self.delete()
            raise
        with contextlib.suppress(JobNotFoundError):
            await self.delete()
