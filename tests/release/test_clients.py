"""A release's clients work with today's server, and today's with the release's."""

import asyncio
import json
import re
import urllib.request

import pytest

import solver_service
from tests.release.comparing import differences
from tests.release.programs import studies
from tests.release.releases import TODAY


@pytest.fixture(scope="module")
def released_server(release, tmp_path_factory):
    with release.server(tmp_path_factory.mktemp("released-server")) as server:
        yield server


def answered_rpcs(server):
    address = server.events("listening")[0]["metrics"]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://{address}/metrics") as page:
        return set(re.findall(r'code="OK",method="(\w+)"', page.read().decode()))


def tour(client, server, release, folder):
    return client.program("tour", server.address, release.source / "datasets", cwd=folder)


def test_the_released_client_gets_the_same_answers_from_todays_server(release, released_server, tmp_path):
    expected = release.remembered("tour", released_server.address, release.source / "datasets")
    assert expected["job"]["result"]["sensitivity"]
    with TODAY.server(tmp_path, "--metrics-port", 0) as server:
        assert differences(expected, tour(release, server, release, tmp_path)) == []
        contract = (release.source / "protos/solver_service/v1/solver_service.proto").read_text()
        assert answered_rpcs(server) == set(re.findall(r"^ *rpc (\w+)\(", contract, re.MULTILINE))


def test_todays_client_gets_the_same_answers_from_the_released_server(release, released_server, tmp_path):
    expected = release.remembered("tour", released_server.address, release.source / "datasets")
    assert differences(expected, tour(TODAY, released_server, release, tmp_path)) == []


def test_the_released_command_line_works_with_todays_server(release, tmp_path):
    study = studies.plain(release.source / "datasets")
    local = json.loads(release.command("run", study, "--json", cwd=tmp_path))
    expected = [{"name": one["name"], "tables": one["tables"]} for one in local["scenarios"]]
    with TODAY.server(tmp_path) as server:

        def remote(*arguments):
            return release.command(*arguments, "--server", server.address, cwd=tmp_path)

        assert remote("health") == "serving\n"
        assert "input_output" in remote("formulations")
        assert "tariff_rate" in remote("describe", "cge")
        assert "valid, with 2 scenarios" in remote("check", study)
        assert differences(expected, json.loads(remote("run", study, "--json"))["scenarios"]) == []

        job = remote("submit", study).strip()
        assert json.loads(remote("jobs", "watch", job, "--json"))["solved"] == 2
        assert json.loads(remote("jobs", "show", job, "--json"))["state"] == "done"
        assert [one["id"] for one in json.loads(remote("jobs", "list", "--json"))] == [job]
        assert "real_gdp" in remote("jobs", "results", job, "--out", "out")
        assert {"macro.csv", "report.html", "results.xlsx"} <= {path.name for path in (tmp_path / "out").iterdir()}
        assert json.loads(remote("jobs", "cancel", job, "--json"))["state"] == "done"
        remote("jobs", "delete", job)
        assert json.loads(remote("jobs", "list", "--json")) == []


def test_a_server_that_would_ignore_a_setting_is_not_sent_it(released_server):
    async def asynchronously():
        async with solver_service.AsyncClient(released_server.address) as client:
            await client.run(study)

    demand = {"file": [{"site": "Shop", "quantity": 1}], "scale": {"quantity": 1000}}
    data = {"supply": [{"site": "Works"}], "lanes": [{"origin": "Works", "destination": "Shop"}], "demand": demand}
    study = {"formulation": "network", "data": data}
    with solver_service.Client(released_server.address) as client:
        for send in (client.check, client.solve, client.run, lambda _: asyncio.run(asynchronously())):
            with pytest.raises(solver_service.ServiceError, match="too old for the table settings `scale`"):
                send(study)
