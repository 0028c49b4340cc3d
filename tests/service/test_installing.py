"""The package as users install it, away from this checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import DATASETS, ROOT, Server, cli, needs, solved, values


def call(*command, cwd):
    done = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_source(folder):
    junk = shutil.ignore_patterns(".*", "__pycache__", "dist", "node_modules")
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
        requirement = wheel(source, tmp_path)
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


def wheel(source, folder):
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, cwd=source)
    return next(folder.glob("*.whl"))


def test_the_thin_wheel_needs_no_solver(server, tmp_path):
    venv.create(tmp_path / "env")
    python, program = (tmp_path / "env" / "bin" / name for name in ("python", "solver-service"))
    built = wheel(ROOT / "clients" / "python", tmp_path)
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", built, cwd=tmp_path)
    installed = {path.name.lower() for path in (tmp_path / "env").glob("lib/*/site-packages/*")}
    assert "grpc" in installed and not installed & {"pyomo", "scipy", "casadi", "highspy"}
    study = DATASETS / "fiscal" / "study.yaml"
    assert "real_gdp" in call(program, "run", study, "--server", server.address, "--out", "out", cwd=tmp_path)
    assert (tmp_path / "out" / "macro.csv").exists()
    script = f"import solver_service as s; s.AsyncClient; print(s.Client('{server.address}').run('{study}').ok)"
    assert call(python, "-c", script, cwd=tmp_path) == "True\n"
    script = (
        "import inspect, solver_service as s; print(dict(inspect.getmembers(s))['__version__'], 'Client' in dir(s))"
    )
    assert call(python, "-c", script, cwd=tmp_path) == f"{built.name.split('-')[1]} True\n"
    local = subprocess.run([program, "run", study], capture_output=True, text=True, check=False, cwd=tmp_path)
    assert (local.returncode, "Give --server" in local.stderr) == (2, True)


def test_a_plug_in_in_its_own_package_is_served(tmp_path):
    example = ROOT / "examples" / "plugin"
    call(
        sys.executable, "-m", "pip", "install", "--no-deps", "--target", "site", wheel(example, tmp_path), cwd=tmp_path
    )
    with Server(tmp_path, "--workers", 1, env={**os.environ, "PYTHONPATH": str(tmp_path / "site")}) as server:
        printed = cli("run", example / "study.yaml", "--server", server.address, "--json").out
    assert [one["objective"] for one in json.loads(printed)["scenarios"]] == [7 + 6, 9 + 7]


def test_the_node_example(server, tmp_path):
    needs(shutil.which("npm"), "needs Node.js")
    shutil.copytree(ROOT / "protos", tmp_path / "protos")
    folder = shutil.copytree(ROOT / "clients" / "node", tmp_path / "clients" / "node")
    call("npm", "install", "--no-audit", "--no-fund", cwd=folder)
    sam = DATASETS / "fiscal" / "sam.csv"
    printed = call("node", "tariffs.js", server.address, sam, cwd=folder)
    sweep = {"tariffs": {"sweep": {"target": "tariff_rate", "scale": [0, 0.5]}}}
    expected = [
        values(one, "macro")["real_gdp"]
        for one in solved({"formulation": "cge", "data": {"sam": sam}, "scenarios": sweep})
    ]
    assert [json.loads(line)["real_gdp"] for line in printed.splitlines()] == pytest.approx(expected)
