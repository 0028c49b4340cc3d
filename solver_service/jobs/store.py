"""Uploaded files, kept under their SHA-256 in one folder for each team."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Collection
from pathlib import Path

from solver_service.jobs.errors import NotFoundError, writing


def sync_folder(folder: Path) -> None:
    """Make a new name in the folder survive a power cut. Windows cannot open folders, and needs no such step."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Upload:
    """A file on its way in. It has no name in the store until it is whole and on disk."""

    def __init__(self, scratch: Path, folder: Path) -> None:
        with writing():
            descriptor, name = tempfile.mkstemp(dir=scratch)
        self._file, self._path, self._folder = os.fdopen(descriptor, "wb", buffering=0), Path(name), folder
        self._hash = hashlib.sha256()
        self.size = 0

    def write(self, chunk: bytes) -> None:
        rest = memoryview(chunk)
        with writing():
            while rest:
                rest = rest[self._file.write(rest) :]
        self._hash.update(chunk)
        self.size += len(chunk)

    def keep(self) -> str:
        with writing():
            os.fsync(self._file.fileno())
            self._file.close()
            self._folder.mkdir(exist_ok=True)
            self._path.replace(self._folder / self._hash.hexdigest())
            sync_folder(self._folder)
            sync_folder(self._folder.parent)
        return self._hash.hexdigest()

    def discard(self) -> None:
        self._file.close()
        self._path.unlink(missing_ok=True)


class Store:
    def __init__(self, state: Path) -> None:
        self._root, self._scratch = state / "data", state / "uploading"
        shutil.rmtree(self._scratch, ignore_errors=True)
        for folder in (self._root, self._scratch):
            folder.mkdir(exist_ok=True)

    def begin(self, team: str) -> Upload:
        return Upload(self._scratch, self._root / team)

    def claim(self, team: str, data_id: str) -> int:
        """The file's size. Asking for a file postpones its collection."""
        try:
            if re.fullmatch(r"[0-9a-f]{64}", data_id):
                os.utime(self._root / team / data_id)
                return (self._root / team / data_id).stat().st_size
        except FileNotFoundError:
            pass
        raise NotFoundError(f"There is no data '{data_id[:80]}'. Upload the file again.")

    def read(self, team: str, data_id: str) -> bytes:
        return (self._root / team / data_id).read_bytes()

    def used(self, team: str) -> int:
        return sum(file.stat().st_size for file in (self._root / team).glob("*"))

    def collect(self, in_use: Collection[tuple[str, str]], idle_seconds: float, team: str = "*") -> None:
        """Delete the files that no job uses and nobody has asked for lately."""
        for file in self._root.glob(f"{team}/*"):
            if (file.parent.name, file.name) not in in_use and time.time() - file.stat().st_mtime > idle_seconds:
                file.unlink()
