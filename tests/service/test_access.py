"""Tokens, TLS, teams, quotas and fairness."""

import datetime
import ipaddress
import urllib.request

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from solver_service import Client, InputError, ServiceError
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.solver_service_pb2_grpc import SolverServiceStub
from tests.service.harness import batch, serving
from tests.support import DATASETS, cli, until


def token(state, team):
    return cli("tokens", "create", team, "--state-dir", state).out.strip()


def code(call):
    with pytest.raises((ServiceError, grpc.RpcError)) as caught:
        call()
    return caught.value.code if isinstance(caught.value, ServiceError) else caught.value.code().name


def certificate(folder, name):
    """Self-signed, for loopback."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    made = (
        x509.CertificateBuilder(
            subject, subject, key.public_key(), 1, now - datetime.timedelta(1), now + datetime.timedelta(1)
        )
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .add_extension(x509.BasicConstraints(True, None), True)
        .sign(key, hashes.SHA256())
    )
    pem, paths = serialization.Encoding.PEM, (folder / f"{name}.crt", folder / f"{name}.key")
    paths[0].write_bytes(made.public_bytes(pem))
    paths[1].write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    return paths


@pytest.fixture(scope="module")
def teams(tmp_path_factory):
    folder = tmp_path_factory.mktemp("teams")
    tokens = [token(folder / "state", team) for team in ("red", "blue")]
    settings = {"SOLVER_SERVICE_MAX_QUEUED": "12000", "SOLVER_SERVICE_MAX_STORAGE": "3M"}
    with (
        serving(folder, "--max-upload", "2M", "--metrics-port", "0", env=settings) as (server, _),
        Client(server.address, token=tokens[0]) as red,
        Client(server.address, token=tokens[1]) as blue,
    ):
        yield server, red, blue, tokens


def test_another_address_needs_tls_and_tokens_or_the_flag(server, teams, tmp_path):
    """The state directories are in use, so a server that passes the guard stops at the lock and never listens."""
    cert, key = certificate(tmp_path, "server")
    tls, open_state, closed_state = ("--tls-cert", cert, "--tls-key", key), server.state, teams[0].state
    for state, flags, passes in (
        *((open_state, (), False), (open_state, tls, False), (closed_state, (), False)),
        *((closed_state, tls, True), (open_state, ["--allow-insecure"], True)),
    ):
        ended = cli("serve", "--host", "0.0.0.0", "--state-dir", state, *flags)
        assert (ended.status, "Another server" in ended.err, "needs TLS" in ended.err) == (2, passes, not passes)


def test_tokens_are_hashed_and_revoked_while_serving(teams):
    server = teams[0]
    secret = token(server.state, "green")
    assert not any(
        secret.encode() in path.read_bytes() or secret in path.name
        for path in server.state.rglob("*")
        if path.is_file()
    )
    assert "green" in cli("tokens", "list", "--state-dir", server.state).out
    assert cli("jobs", "list", "--server", server.address, "--token", secret).status == 0
    assert cli("tokens", "revoke", secret, "--state-dir", server.state).status == 0
    for flags in (("--token", secret), ()):
        assert cli("jobs", "list", "--server", server.address, *flags).status == 3
    assert cli("health", "--server", server.address).status == 0


def test_a_team_cannot_reach_anothers_jobs_or_data(teams):
    server, red, blue, tokens = teams
    job, data = red.submit(batch(1), request_id="shared"), red.upload(b"secret")
    theirs = blue.job(job.id)
    for call in (theirs.status, theirs.wait, theirs.cancel, theirs.delete, lambda: list(theirs.stream())):
        assert code(call) == "NOT_FOUND"
    assert job.id not in {one.id for one in blue.jobs()} | {blue.submit(batch(1), request_id="shared").id}
    with grpc.insecure_channel(server.address) as channel:
        stub, metadata = SolverServiceStub(channel), [("authorization", f"Bearer {tokens[1]}")]
        for name in (data, f"../red/{data}"):
            study = pb.Study(formulation="cge", data={"sam": pb.TableSource(data_id=name)})
            assert (
                code(lambda name=name: stub.GetData(pb.GetDataRequest(data_id=name), metadata=metadata)) == "NOT_FOUND"
            )
            assert code(lambda study=study: stub.Solve(pb.SolveRequest(study=study), metadata=metadata)) == "NOT_FOUND"
    assert job.result().ok


def test_a_request_cannot_name_a_file_or_a_solver_option(server, client):
    with grpc.insecure_channel(server.address) as channel:
        study = pb.Study(
            formulation="cge", data={"sam": pb.TableSource(file_name=str(DATASETS / "fiscal" / "sam.csv"))}
        )
        assert code(lambda: SolverServiceStub(channel).Solve(pb.SolveRequest(study=study))) == "INVALID_ARGUMENT"
    assert {field.name for field in pb.SolverSettings.DESCRIPTOR.fields} == {"name", "time_limit", "gap", "threads"}
    with pytest.raises(InputError, match=r"solver\.name"):
        client.run(
            {"formulation": "cge", "data": {"sam": DATASETS / "fiscal" / "sam.csv"}, "solver": {"name": "./ipopt"}}
        )


def test_quotas(teams):
    server, _, blue, _ = teams
    with Client(server.address, token=token(server.state, "greedy")) as greedy:
        greedy.upload(bytes(2 << 20))
        for call in (lambda: greedy.submit(batch(12_000)), lambda: greedy.upload(b"x" * (2 << 20))):
            assert code(call) == "RESOURCE_EXHAUSTED"
    assert code(lambda: blue.upload(bytes(1 + (2 << 20)))) == "RESOURCE_EXHAUSTED"
    assert blue.run(batch(0)).ok


def test_ten_thousand_scenarios_do_not_hold_up_another_team(teams):
    _, red, blue, _ = teams
    with red.submit(batch(10_000, seconds=0.1)).temporary() as job:
        until(lambda: job.status().finished)
        assert blue.run(batch(0)).ok and blue.solve(batch(0)).ok
        assert job.status().finished < 500


def test_logs_carry_job_ids_and_metrics_count(teams):
    server, red, *_ = teams
    job = red.submit(batch(2))
    job.wait()
    until(
        lambda: (
            [line["event"] for line in server.events() if line.get("job") == job.id] == ["job accepted", "job ended"]
        )
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"http://{server.events('listening')[0]['metrics']}/metrics"
    ) as page:
        assert 'solver_service_scenarios_total{end="solved"}' in page.read().decode()


def test_mutual_tls(tmp_path):
    (cert, key), ours, stranger = (certificate(tmp_path, name) for name in ("server", "client", "stranger"))
    with serving(tmp_path, "--tls-cert", cert, "--tls-key", key, "--tls-client-ca", ours[0]) as (server, plain):
        assert code(plain.formulations) == "UNAVAILABLE"
        for pair in ((None, None), stranger):
            with Client(server.address, tls_ca=cert, tls_cert=pair[0], tls_key=pair[1]) as client:
                assert code(client.formulations) == "UNAVAILABLE"
        with Client(server.address, tls_ca=cert, tls_cert=ours[0], tls_key=ours[1]) as client:
            assert client.run(batch(1)).ok
