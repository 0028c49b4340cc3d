"""The package as users install it, away from this checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT, Server


def call(*command, cwd):
    done = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_source(folder):
    junk = shutil.ignore_patterns(".*", "__pycache__", "results", "dist", "node_modules")
    return shutil.copytree(ROOT, folder / "source", ignore=junk)


def install(folder, requirement):
    """Into a new environment that borrows this one's libraries, which saves fetching them, but not its .pth files."""
    venv.create(folder / "env")
    python = folder / "env" / "bin" / "python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement, cwd=folder)
    (next((folder / "env").glob("lib/*/site-packages")) / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "env" / "bin" / "solver-service"


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_serves_an_example(route, tmp_path):
    source = copy_of_the_source(tmp_path)
    if route == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, cwd=source)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        for command in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "All"],
        ):
            call("git", *command, cwd=source)
        requirement = f"git+{source.as_uri()}"
    program = install(tmp_path, requirement)
    shutil.rmtree(source)
    where = call(program.with_name("python"), "-c", "import formulations; print(formulations.__file__)", cwd=tmp_path)
    assert where.startswith(str(tmp_path))
    assert not list((tmp_path / "env").glob("lib/*/site-packages/datasets"))
    call(program, "init", "fiscal", "example", cwd=tmp_path)
    with Server(tmp_path, "--workers", 1, command=[program]) as server:
        printed = call(program, "run", "example/study.yaml", "--server", server.address, "--json", cwd=tmp_path)
    assert [one["termination"] for one in json.loads(printed)["scenarios"]] == ["solved"] * 5
