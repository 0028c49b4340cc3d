"""The commands that run and administer a server."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from solver_service.cli import say
from solver_service.report.terminal import console, table
from solver_service.server.tokens import Tokens
from solver_service.study import InputError


def serve(arguments: Namespace) -> None:
    from solver_service.jobs.service import Limits
    from solver_service.server import logs, running
    from solver_service.server.settings import Settings, StartError

    limits = Limits(
        arguments.max_queued,
        arguments.max_storage,
        arguments.max_upload,
        arguments.worker_memory,
        arguments.retention_days,
    )
    given = {name: value for name, value in vars(arguments).items() if name in Settings.__dataclass_fields__}
    logs.log_as_json()
    try:
        running.serve(Settings(**given, limits=limits))
    except StartError as error:
        raise InputError.at("", str(error)) from None


def backup(arguments: Namespace) -> None:
    from solver_service.jobs.backup import back_up

    back_up(arguments.state_dir, Path(arguments.folder))
    say(f"Copied. To restore, serve with --state-dir {arguments.folder}")


def create_token(arguments: Namespace) -> None:
    print(Tokens(arguments.state_dir).create(arguments.team))
    say("Keep this token: only its hash is stored. The server now asks every caller for a token.")


def list_tokens(arguments: Namespace) -> None:
    rows = ((token.id, token.team, token.created) for token in Tokens(arguments.state_dir).all())
    console().print(table("", ("id", "team", "created"), rows))


def revoke_token(arguments: Namespace) -> None:
    Tokens(arguments.state_dir).revoke(arguments.token)
    say("Revoked.")
