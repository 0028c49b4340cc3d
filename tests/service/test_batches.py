"""Large batches, files of shocks, and the Python clients."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from solver_service import AsyncClient, InputError, Study
from tests.service.harness import batch, serving
from tests.support import DATASETS, refusal, solved, values

SAM = DATASETS / "fiscal" / "sam.csv"


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("batches"), workers=2) as both:
        yield both


def test_a_grid_of_a_hundred_thousand_is_accepted_and_each_gets_one_result(faulty):
    _, client = faulty
    sweeps = [
        {"target": "value", key: {"from": 1, "to": steps, "steps": steps}}
        for key, steps in (("set", 400), ("add", 250))
    ]
    with client.submit({"formulation": "faulty", "scenarios": {"grid": {"sweep": sweeps}}}).temporary() as job:
        assert next(job.stream()).termination == "solved"
        assert job.status().finished < 100_001
        assert (job.cancel().finished, job.status().total) == (100_001, 100_001)


def test_results_stream_through_a_server_without_staying_in_it(faulty):
    server, client = faulty
    client.run(batch(20, rows=130_000))
    process, total, peak = psutil.Process(server.process.pid), 0, 0
    before = process.memory_info().rss
    with client.submit(batch(400, rows=130_000)).temporary() as job:
        for one in job.stream():
            total, peak = total + one.columns["echo"]["value"].nbytes, max(peak, process.memory_info().rss)
    assert peak - before < total / 4


def test_callers_choose_tables_and_data_is_uploaded_once(faulty):
    server, client = faulty
    assert list(client.run(batch(0) | {"tables": ["pid"]})[0].tables) == ["pid"]
    assert list(client.submit(batch(0)).result(tables=["echo"])[0].tables) == ["echo"]
    stored = server.state / "data" / "default" / client.upload(SAM.read_bytes())
    inode = stored.stat().st_ino
    client.check({"formulation": "cge", "data": {"sam": SAM}})
    assert stored.stat().st_ino == inode


def test_scenarios_from_a_file_of_shocks(tmp_path, client):
    rows = "Scenario;Target;Commodity;Scale;Set\n"
    rows += "free;tariff_rate;;;0\nmix;tariff_rate;;;0\nmix;world_import_price;c-food;1,1;\n"
    (tmp_path / "shocks.csv").write_text(rows, encoding="utf-16")
    (tmp_path / "study.yaml").write_text(f"formulation: cge\ndata: {{sam: {SAM}}}\nscenarios: shocks.csv\n")
    shocks = [
        {"target": "tariff_rate", "set": 0},
        {"target": "world_import_price", "where": {"commodity": "c-food"}, "scale": 1.1},
    ]
    expected = solved({"formulation": "cge", "data": {"sam": SAM}, "scenarios": {"mix": {"shocks": shocks}}})
    found = client.run(tmp_path / "study.yaml")
    assert [one.name for one in found] == ["base", "free", "mix"]
    assert values(found["mix"], "macro").tolist() == pytest.approx(values(expected["mix"], "macro").tolist(), abs=1e-7)
    (tmp_path / "shocks.csv").write_text(rows.replace("1,1;", "1,100;").replace(";;;0", ";;2;0", 1))
    message = refusal(tmp_path / "study.yaml")
    assert "shocks.csv, line 2: fill in" in message and "shocks.csv, line 4: '1,100'" in message


def test_one_client_serves_many_threads(faulty):
    _, client = faulty
    with ThreadPoolExecutor(8) as threads:
        found = list(threads.map(lambda k: (client.run if k % 2 else client.solve)(batch(k))[-1].objective, range(24)))
    assert found == list(range(24))


def test_the_asyncio_client(faulty):
    server, _ = faulty

    async def use():
        async with AsyncClient(server.address) as client:
            results = await asyncio.gather(
                client.run(batch(3)), client.solve(batch(2)), client.run(DATASETS / "gras" / "study.yaml")
            )
            assert [len(result) for result in results if result.ok] == [4, 3, 3]
            assert (await client.check(Study.load(batch(5)))).scenario_count == 6
            assert (await client.describe("faulty")).summary in [one.summary for one in await client.formulations()]
            with pytest.raises(InputError, match="seconds"):
                await client.submit(batch(0, second=1))
            job = await client.submit(batch(60, seconds=0.02))
            seen = []
            async for one in job.stream():
                seen.append(one.objective)
                if len(seen) == 5:
                    await asyncio.to_thread(lambda: (server.stop(9), server.start()))
            assert sorted(seen) == list(range(61))
            assert (await job.wait()).solved == 61
            assert job.id in [one.id async for one in client.jobs()]
            slow = await client.submit(batch(0, seconds=600))
            assert (await slow.cancel()).state == "cancelled"

    asyncio.run(use())
