"""The gRPC contract, as a program with only the stubs meets it, and the Python client."""

import hashlib
from pathlib import Path

import grpc
import numpy as np
import pandas as pd
import psutil
import pytest
from google.protobuf import descriptor_pool, json_format, message_factory
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_status import rpc_status

import solver_service
from formulations.core.tables import texts
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.results import result_from, result_parts
from solver_service.v1.solver_service_pb2_grpc import SolverServiceStub
from tests.cge.economy import study
from tests.support import DATASETS

SAM = (DATASETS / "fiscal" / "sam.csv").read_bytes()


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address) as opened:
        yield opened


def inline(**fields):
    return pb.Study(formulation="cge", data={"sam": pb.TableSource(content=SAM)}, **fields)


def test_frames_give_the_same_tables_here_and_on_a_server(client):
    local = solver_service.run(study())
    for remote in (client.run(study()), client.solve(study()), client.submit(study()).result()):
        for here, there in zip(local, remote, strict=True):
            assert (here.name, here.warnings, list(here.tables)) == (there.name, there.warnings, list(there.tables))
            for name, table in here.tables.items():
                pd.testing.assert_frame_equal(table, there.tables[name], rtol=1e-9, atol=1e-9)


def test_the_serving_process_loads_no_solver(server, client):
    client.run(study())
    loaded = [Path(mapping.path).parts for mapping in psutil.Process(server.process.pid).memory_maps()]
    assert [parts for parts in loaded if {"casadi", "scipy", "highspy", "python_calamine"} & set(parts)] == []


def test_health(channel):
    for service in ("", "solver_service.v1.SolverService"):
        reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=service))
        assert reply.status == health_pb2.HealthCheckResponse.SERVING


def test_upload_in_chunks_then_validate(channel):
    stub = SolverServiceStub(channel)
    padded = SAM + b"\n" * (5 << 20)
    stored = stub.UploadData(
        pb.UploadDataRequest(chunk=padded[at : at + 700_000]) for at in range(0, len(padded), 700_000)
    )
    assert (stored.data_id, stored.size) == (hashlib.sha256(padded).hexdigest(), len(padded))
    assert stub.ValidateStudy(pb.ValidateStudyRequest(study=inline())).tables[0].name == "accounts"


def test_faults_arrive_as_field_violations_however_many_there_are(channel):
    shocks = [pb.Shock(target=f"nothing{k}", operation=pb.OPERATION_SET) for k in range(300)]
    with pytest.raises(grpc.RpcError) as caught:
        SolverServiceStub(channel).Solve(
            pb.SolveRequest(study=inline(scenarios=[pb.Scenario(name="a", shocks=shocks)]))
        )
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    details = error_details_pb2.BadRequest()
    rpc_status.from_call(caught.value).details[0].Unpack(details)
    assert details.field_violations[0].field == "scenarios.a.shocks[0].target"


def test_jobs_are_listed_in_pages(channel):
    stub = SolverServiceStub(channel)
    made = [stub.SubmitJob(pb.SubmitJobRequest(study=inline())).job.id for _ in range(5)]
    first = stub.ListJobs(pb.ListJobsRequest(page_size=3))
    second = stub.ListJobs(pb.ListJobsRequest(page_size=2, page_token=first.next_page_token))
    assert [job.id for job in (*first.jobs, *second.jobs)] == made[::-1]


def test_a_large_table_travels_in_small_parts():
    rows = 400_000
    columns = {
        "a": texts([f"label {k}" for k in range(rows)]),
        "b": np.arange(rows) / 3,
        "c": np.arange(rows),
        "d": np.arange(rows) % 2 == 0,
    }
    empty = {name: values[:0] for name, values in columns.items()}
    parts = result_parts(
        solver_service.ScenarioResult("s", solver_service.Termination.SOLVED, columns={"t": columns, "e": empty})
    )
    assert max(map(len, parts)) < 1.1 * 2**20
    found = result_from([pb.ScenarioResult.FromString(part) for part in parts]).tables
    pd.testing.assert_frame_equal(found["t"], pd.DataFrame(columns))
    pd.testing.assert_frame_equal(found["e"], pd.DataFrame(empty))


def test_a_call_through_reflection_alone(channel):
    pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
    method = pool.FindServiceByName("solver_service.v1.SolverService").FindMethodByName("Solve")
    request, response = map(message_factory.GetMessageClass, (method.input_type, method.output_type))
    solve = channel.unary_unary(
        "/solver_service.v1.SolverService/Solve", request.SerializeToString, response.FromString
    )
    reply = solve(request(study={"formulation": "cge", "data": {"sam": {"content": SAM}}}))
    assert json_format.MessageToDict(reply)["scenarios"][0]["termination"] == "TERMINATION_SOLVED"
