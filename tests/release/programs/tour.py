"""Use every RPC through the clients, and print the answers."""

import asyncio
import json
import sys
from pathlib import Path

import records
import studies

from solver_service import AsyncClient, Client, InputError, ServiceError


def counts(status):
    return [status.formulation, status.state, status.total, status.finished, status.solved]


def ask(client, examples):
    validation = client.check(studies.plain(examples))
    declared = client.describe("cge")
    return {
        "serving": client.is_serving(),
        "formulations": {one.name: bool(one.summary) for one in client.formulations()},
        "inputs": {table.name: table.required for table in declared.inputs},
        "results": {table.name: dict.fromkeys(table.columns) for table in declared.results},
        "data_id": client.upload(b"a,b\n1,2\n"),
        "scenario_count": validation.scenario_count,
        "understood": {name: dict.fromkeys(columns) for name, columns in validation.tables.items()},
        "solved": records.numbers(client.solve(studies.plain(examples))),
    }


def follow_a_job(client, examples):
    job = client.submit(studies.varied(examples), request_id="tour")
    answers = {
        "ended": counts(job.wait()),
        "submitted_once": client.submit(studies.varied(examples), request_id="tour").id == job.id,
        "listed": [counts(status) for status in client.jobs()],
        "result": records.numbers(job.result()),
        "streamed": {one.name: list(one.tables) for one in job.stream(tables=["macro"])},
    }
    job.delete()
    try:
        job.status()
    except ServiceError as error:
        answers["deleted"] = [type(error).__name__, error.code]
    return answers


def cancel_a_job(client):
    bar = Path("bar").resolve()
    bar.touch()
    with client.submit(studies.held(bar)).temporary() as job:
        job.cancel()
        return [job.wait().state, job.result()["held"].termination]


def make_a_mistake(client, examples):
    study = studies.varied(examples) | {"scenarios": {"wrong": {"shocks": [{"target": "nothing", "set": 0}]}}}
    try:
        client.run(study)
    except InputError as error:
        return [fault.field for fault in error.faults]
    return "accepted"


async def run_asynchronously(address, examples):
    async with AsyncClient(address, retry_seconds=5) as client:
        return records.numbers(await client.run(studies.plain(examples)))


def main(address, examples):
    with Client(address, retry_seconds=5) as client:
        return {
            "asked": ask(client, examples),
            "job": follow_a_job(client, examples),
            "cancelled": cancel_a_job(client),
            "mistake": make_a_mistake(client, examples),
            "asynchronous": asyncio.run(run_asynchronously(address, examples)),
        }


print(json.dumps(main(*sys.argv[1:])))
