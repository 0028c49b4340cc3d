"""The RPCs. Each finds the caller's team, hands over to the job service, and turns refusals into status codes."""

from __future__ import annotations

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any

import grpc

from formulations.core.faults import InputError, suggestion
from solver_service.jobs.errors import NotFoundError, RefusalError
from solver_service.jobs.metrics import Metrics
from solver_service.jobs.service import JobService
from solver_service.server.tokens import OPEN_TEAM, Tokens
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.reports import job_message
from solver_service.v1.results import result_from, table_message
from solver_service.v1.solver_service_pb2_grpc import SolverServiceServicer
from solver_service.v1.sources import LATER_SETTINGS
from solver_service.v1.statuses import invalid_argument

_MOST_PER_PAGE = 1000
_log = logging.getLogger(__name__)


class UnauthenticatedError(RefusalError):
    code = "UNAUTHENTICATED"


class Servicer(SolverServiceServicer):
    def __init__(self, jobs: JobService, tokens: Tokens, metrics: Metrics) -> None:
        self._jobs, self._tokens, self._metrics = jobs, tokens, metrics
        self._closed = False

    def _team(self, context: Any) -> str:
        # Once closed, always closed: losing the tokens folder must not open a running server.
        self._closed = self._closed or self._tokens.required
        if not self._closed:
            return OPEN_TEAM
        scheme, _, token = dict(context.invocation_metadata()).get("authorization", "").partition(" ")
        team = self._tokens.team(token.strip()) if scheme.lower() == "bearer" else None
        if team is None:
            raise UnauthenticatedError("This server needs a valid token. Give --token, or set SOLVER_SERVICE_TOKEN.")
        return team

    @contextlib.asynccontextmanager
    async def _call(self, method: str, context: Any) -> AsyncIterator[str]:
        code, message, metadata = "CANCELLED", "", ()
        try:
            yield self._team(context)
            code = "OK"
        except InputError as error:
            code, (message, metadata) = "INVALID_ARGUMENT", invalid_argument(error)  # type: ignore[assignment]
        except RefusalError as error:
            code, message = error.code, str(error)[:1000]
        except (grpc.aio.InternalError, asyncio.InvalidStateError):
            # gRPC raises these on writing to a caller that has gone.
            code, message = "CANCELLED", "The caller went away."
        except Exception:
            _log.exception("request failed", extra={"method": method})
            code, message = "INTERNAL", "The server met an error of its own. Its log has the details."
        finally:
            self._metrics.requests.labels(method, code).inc()
        if code != "OK":
            await context.abort(grpc.StatusCode[code], message, metadata)

    async def ListFormulations(self, request: pb.ListFormulationsRequest, context: Any) -> pb.ListFormulationsResponse:
        async with self._call("ListFormulations", context) as team:
            brief = [pb.Formulation(name=one.name, summary=one.summary) for one in await self._jobs.descriptions(team)]
            return pb.ListFormulationsResponse(formulations=brief, table_settings=LATER_SETTINGS)

    async def DescribeFormulation(
        self, request: pb.DescribeFormulationRequest, context: Any
    ) -> pb.DescribeFormulationResponse:
        async with self._call("DescribeFormulation", context) as team:
            known = {one.name: one for one in await self._jobs.descriptions(team)}
            if request.name not in known:
                raise NotFoundError(f"There is no formulation '{request.name[:80]}'. {suggestion(request.name, known)}")
            return pb.DescribeFormulationResponse(formulation=known[request.name])

    async def UploadData(
        self, request_iterator: AsyncIterator[pb.UploadDataRequest], context: Any
    ) -> pb.UploadDataResponse:
        async with self._call("UploadData", context) as team:
            data_id, size = await self._jobs.upload(team, (request.chunk async for request in request_iterator))
            return pb.UploadDataResponse(data_id=data_id, size=size)

    async def GetData(self, request: pb.GetDataRequest, context: Any) -> pb.GetDataResponse:
        async with self._call("GetData", context) as team:
            return pb.GetDataResponse(size=self._jobs.data_size(team, request.data_id))

    async def ValidateStudy(self, request: pb.ValidateStudyRequest, context: Any) -> pb.ValidateStudyResponse:
        async with self._call("ValidateStudy", context) as team:
            return await self._jobs.validate(team, request.study)

    async def Solve(self, request: pb.SolveRequest, context: Any) -> pb.SolveResponse:
        async with self._call("Solve", context) as team:
            response = pb.SolveResponse()
            for parts in await self._jobs.solve(team, request.study):
                scenario = response.scenarios.add()
                scenario.MergeFromString(b"".join(parts))
                if len(parts) > 1:
                    whole = [table_message(name, columns) for name, columns in result_from([scenario]).columns.items()]
                    del scenario.tables[:]
                    scenario.tables.extend(whole)
            return response

    async def SubmitJob(self, request: pb.SubmitJobRequest, context: Any) -> pb.SubmitJobResponse:
        async with self._call("SubmitJob", context) as team:
            if len(request.request_id) > 200:
                raise InputError.at("request_id", "This is longer than 200 characters.")
            return pb.SubmitJobResponse(
                job=job_message(await self._jobs.submit(team, request.study, request.request_id))
            )

    async def GetJob(self, request: pb.GetJobRequest, context: Any) -> pb.GetJobResponse:
        async with self._call("GetJob", context) as team:
            return pb.GetJobResponse(job=job_message(await self._jobs.get(team, request.job_id)))

    async def ListJobs(self, request: pb.ListJobsRequest, context: Any) -> pb.ListJobsResponse:
        async with self._call("ListJobs", context) as team:
            token = request.page_token or str(2**62)
            if request.page_size < 0:
                raise InputError.at("page_size", "This cannot be negative.")
            if not (token.isascii() and token.isdigit() and int(token[:30]) <= 2**62):
                raise InputError.at("page_token", "This is not a token from ListJobs.")
            jobs, after = await self._jobs.page(team, int(token[:30]), min(request.page_size or 100, _MOST_PER_PAGE))
            return pb.ListJobsResponse(jobs=map(job_message, jobs), next_page_token=str(after or ""))

    async def WatchJob(self, request: pb.WatchJobRequest, context: Any) -> None:
        async with self._call("WatchJob", context) as team:
            async for job in self._jobs.watch(team, request.job_id):
                self._team(context)
                await context.write(pb.WatchJobResponse(job=job_message(job)))

    async def CancelJob(self, request: pb.CancelJobRequest, context: Any) -> pb.CancelJobResponse:
        async with self._call("CancelJob", context) as team:
            return pb.CancelJobResponse(job=job_message(await self._jobs.cancel(team, request.job_id)))

    async def StreamResults(self, request: pb.StreamResultsRequest, context: Any) -> None:
        async with self._call("StreamResults", context) as team:
            if request.start < 0:
                raise InputError.at("start", "This cannot be negative.")
            parts = self._jobs.results(
                team, request.job_id, request.start, wait=request.wait, study_order=request.study_order
            )
            async for part in parts:
                # A revoked token also ends the streams that it opened.
                self._team(context)
                response = pb.StreamResultsResponse(index=part.scenario, last=part.last, next_start=part.position + 1)
                response.part.MergeFromString(part.content)
                tables = response.part.tables
                for position in reversed(range(len(tables))) if request.HasField("tables") else ():
                    if tables[position].name not in request.tables.labels:
                        del tables[position]
                await context.write(response)

    async def DeleteJob(self, request: pb.DeleteJobRequest, context: Any) -> pb.DeleteJobResponse:
        async with self._call("DeleteJob", context) as team:
            await self._jobs.delete(team, request.job_id)
            return pb.DeleteJobResponse()
