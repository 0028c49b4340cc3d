"""The commands about jobs on a server."""

from __future__ import annotations

import json
from argparse import Namespace
from typing import Any

from solver_service.cli import SOLVED, UNSOLVED, say
from solver_service.cli.output import deliver, progress_bar
from solver_service.client import Client, Job
from solver_service.report.terminal import console, table
from solver_service.study import ServiceError
from solver_service.study.reports import JobStatus

_FIELDS = ("id", "formulation", "state", "total", "finished", "solved", "created", "ended")


def connect(arguments: Namespace) -> Client:
    return Client(
        arguments.server,
        token=arguments.token,
        tls=arguments.tls,
        tls_ca=arguments.tls_ca,
        tls_cert=arguments.client_cert,
        tls_key=arguments.client_key,
        allow_insecure=arguments.allow_insecure,
    )


def _record(job: JobStatus) -> dict[str, Any]:
    times = {
        name: moment and moment.isoformat(timespec="seconds")
        for name, moment in (("created", job.created), ("ended", job.ended))
    }
    return {name: getattr(job, name) for name in _FIELDS} | times


def _print(arguments: Namespace, jobs: list[JobStatus] | JobStatus) -> None:
    listed = jobs if isinstance(jobs, list) else [jobs]
    records = [_record(job) for job in listed]
    if arguments.json:
        print(json.dumps(records if isinstance(jobs, list) else records[0]))
    else:
        console().print(table("", _FIELDS, (list(record.values()) for record in records)))
    for job in listed:
        if job.message:
            say(f"{job.id}: {job.message}")


def health(arguments: Namespace) -> None:
    with connect(arguments) as client:
        if not client.is_serving():
            raise ServiceError("The server is stopping.", "UNAVAILABLE")
    print("serving")


def submit(arguments: Namespace) -> None:
    with connect(arguments) as client:
        print(client.submit(arguments.study, request_id=arguments.request_id).id)


def list_jobs(arguments: Namespace) -> None:
    with connect(arguments) as client:
        _print(arguments, list(client.jobs()))


def show(arguments: Namespace) -> None:
    with connect(arguments) as client:
        _print(arguments, client.job(arguments.id).status())


def watch(arguments: Namespace) -> int:
    said: dict[str, str] = {}
    with connect(arguments) as client, progress_bar() as bar:
        task = bar.add_task("")
        for job in client.job(arguments.id).watch():
            bar.update(task, completed=job.finished, total=job.total)
            lines = {name: f"{name}: {best}" for name, best in job.progress.items()} | {"": job.message}
            for name, line in lines.items():
                if line and said.get(name) != line:
                    said[name] = line
                    say(line)
    _print(arguments, job)
    return SOLVED if job.solved == job.total else UNSOLVED


def cancel(arguments: Namespace) -> None:
    with connect(arguments) as client:
        _print(arguments, client.job(arguments.id).cancel())


def delete(arguments: Namespace) -> None:
    with connect(arguments) as client:
        client.job(arguments.id).delete()
    say(f"Deleted job {arguments.id}.")


def results(arguments: Namespace) -> int:
    with connect(arguments) as client:
        return fetch(arguments, client, client.job(arguments.id), wait=arguments.wait)


def fetch(arguments: Namespace, client: Client, job: Job, *, wait: bool) -> int:
    status = job.status()
    return deliver(
        arguments, client.declared(status.formulation), status.total, job.stream(wait=wait, study_order=True)
    )
