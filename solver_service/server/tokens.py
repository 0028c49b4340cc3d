"""Access tokens. Only a token's SHA-256 is stored, one file each, so making and revoking work while a server runs."""

from __future__ import annotations

import hashlib
import json
import re
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from formulations.core.faults import InputError, suggestion

OPEN_TEAM = "default"
"""The team of every caller on a server without tokens."""

_FORMAT = 1
_ID_LENGTH = 12


@dataclass(frozen=True)
class TokenInfo:
    id: str
    team: str
    created: str


class Tokens:
    def __init__(self, state: Path) -> None:
        self._folder = state / "tokens"

    @property
    def required(self) -> bool:
        """True from the first token on. Revoking the last one locks everybody out; it never opens the server."""
        return self._folder.exists()

    def create(self, team: str) -> str:
        if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,62}", team):
            raise InputError.at("", f"'{team}' cannot be a team's name. Use lower-case letters, digits, - and _.")
        # A token has 256 random bits, so a plain hash is enough: there is nothing to guess from.
        token = f"sst_{secrets.token_urlsafe(32)}"
        self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder.mkdir(mode=0o700, exist_ok=True)
        record = {"format": _FORMAT, "team": team, "created": datetime.now(UTC).isoformat(timespec="seconds")}
        draft = self._path(token).with_suffix(".new")
        draft.write_text(json.dumps(record))
        draft.replace(self._path(token))
        return token

    def _path(self, token: str) -> Path:
        return self._folder / f"{hashlib.sha256(token.encode()).hexdigest()}.json"

    def team(self, token: str) -> str | None:
        try:
            return json.loads(self._path(token).read_text())["team"]
        except FileNotFoundError:
            return None

    def all(self) -> list[TokenInfo]:
        records = {path.name[:_ID_LENGTH]: json.loads(path.read_text()) for path in self._folder.glob("*.json")}
        tokens = (TokenInfo(key, record["team"], record["created"]) for key, record in records.items())
        return sorted(tokens, key=lambda token: (token.team, token.created))

    def revoke(self, token_or_id: str) -> None:
        paths = [
            p for p in self._folder.glob("*.json") if p == self._path(token_or_id) or p.name[:_ID_LENGTH] == token_or_id
        ]
        if not paths:
            raise InputError.at(
                "", f"There is no such token. {suggestion(token_or_id, (token.id for token in self.all()))}"
            )
        paths[0].unlink()
