"""Each release, installed from this repository's history beside today's code.

`releases.txt` lists their commits, one to a line, for these tests and for `make lint`. The scripts in `programs` stand
for users' programs: they use only what the first release had, and run with a release or with today's code.
"""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from tests.service.test_installing import call, install, wheel
from tests.support import ROOT, Server, needs

HERE = Path(__file__).parent
COMMITS = (HERE / "releases.txt").read_text().split()
PROGRAMS = HERE / "programs"


@dataclass(frozen=True)
class Version:
    """An interpreter that has some version of the package."""

    python: Path

    def command(self, *arguments, cwd):
        """Run the command line, and return what it printed."""
        return call(self.python.with_name("solver-service"), *arguments, cwd=cwd)

    def program(self, name, *arguments, cwd):
        """Run a script in `programs`, and return the JSON that it printed. PYTHONPATH is ignored."""
        return json.loads(call(self.python, "-E", PROGRAMS / f"{name}.py", *arguments, cwd=cwd))

    def server(self, folder, *flags):
        """A server with one worker and the plug-in `gate`."""
        environment = {**os.environ, "PYTHONPATH": str(PROGRAMS / "plugin")}
        command = [self.python, "-m", "solver_service"]
        return Server(folder, "--workers", 1, *flags, command=command, env=environment)


TODAY = Version(Path(sys.executable))


@dataclass(frozen=True)
class Release(Version):
    """An installed release. `folder` holds its source, its environment and what it has computed."""

    folder: Path

    @property
    def source(self):
        return self.folder / "source"

    def remembered(self, name, *arguments):
        """What a program prints with this release. It runs once, however many processes pytest has."""
        path = self.folder / f"{name}.json"
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                path.write_text(json.dumps(self.program(name, *arguments, cwd=self.folder)))
        return json.loads(path.read_text())


def in_history(commit):
    if not shutil.which("git"):
        return False
    return subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT, capture_output=True, check=False).returncode == 0


def installed(commit, parent):
    """The release, built and installed under `parent` by whichever of pytest's processes asks first."""
    needs(in_history(commit), f"needs git, and the commit {commit[:7]} in this repository's history")
    folder = parent / f"release-{commit[:7]}"
    folder.mkdir(exist_ok=True)
    release = Release(folder / "env" / "bin" / "python", folder)
    with FileLock(folder / "install.lock"):
        if not (folder / "installed").exists():
            release.source.mkdir(exist_ok=True)
            call("git", "archive", "--output", folder / "source.tar", commit, cwd=ROOT)
            call("tar", "-xf", folder / "source.tar", cwd=release.source)
            install(folder, wheel(release.source, folder))
            (folder / "installed").touch()
    return release
