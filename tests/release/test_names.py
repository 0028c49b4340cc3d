"""A program written against a release finds every name, parameter, flag and study key that it used."""

import importlib
import sys
import tomllib
from pathlib import Path

import pytest

from solver_service.cli.arguments import parser
from tests.release.comparing import broken_declarations, broken_uses
from tests.release.releases import TODAY
from tests.service.test_installing import call
from tests.support import ROOT

# These took `**options`, and passed them all to `Connection`. Its keywords are what a program could give.
FORWARDED_TO_CONNECTION = ("Client", "AsyncClient")
FIRST_IMPORTS = [
    "import formulations.cge.equations",
    "from formulations.blocks import Axis",
    "from formulations.cge.sam import gaps_beyond_rounding",
    "from formulations.dsge.model import Model",
    "from formulations.input_output import leontief",
    "from formulations.input_output.options import TableOptions",
    "import formulations.tables; formulations.tables.Matrix",
    "from solver_service.tables import read_tables",
]


def test_the_release_runs_its_own_code(release):
    origin = release.remembered("origin")
    for path in (*origin["packages"], *origin["distributions"]):
        assert Path(path).is_relative_to(release.folder / "env")
    project = tomllib.loads((release.source / "pyproject.toml").read_text())["project"]
    assert origin["entry_points"] == project["entry-points"]["solver_service.formulations"]


def test_today_runs_this_checkout(tmp_path):
    for path in TODAY.program("origin", cwd=tmp_path)["packages"]:
        assert Path(path).parent.parent.samefile(ROOT)


def spell_out_forwarded_options(surface):
    connection = surface["solver_service.client.connection"]["Connection"]["parameters"]
    keywords = [one for one in connection if one["kind"] == "KEYWORD_ONLY"]
    for names in surface.values():
        for name in names.keys() & set(FORWARDED_TO_CONNECTION):
            parameters = names[name]["parameters"]
            if parameters[-1]["kind"] == "VAR_KEYWORD":
                parameters[-1:] = keywords


def test_every_public_name_is_kept_with_its_parameters(release):
    surface = release.remembered("surface")
    assert "upload" in surface["solver_service"]["Client"]["members"]
    spell_out_forwarded_options(surface)
    faults = []
    for path, names in surface.items():
        try:
            module = importlib.import_module(path)
        except ImportError as error:
            faults.append(f"{path} cannot be imported: {error}")
            continue
        for name, released in names.items():
            if hasattr(module, name):
                faults += broken_uses(f"{path}:{name}", released, getattr(module, name))
            else:
                faults.append(f"{path}:{name} is gone")
    assert not faults, "\n".join([*faults, "If it has only moved, add a line to MOVED in formulations/aliases.py."])


@pytest.mark.parametrize("statement", FIRST_IMPORTS)
def test_a_released_path_may_be_the_first_import(statement, tmp_path):
    call(sys.executable, "-W", "error::ImportWarning", "-c", statement, cwd=tmp_path)


def test_every_command_and_flag_is_accepted(release):
    lines = release.remembered("command_lines")
    assert ["jobs", "results", "1", "--out", "1"] in lines
    commands = parser()
    refused = []
    for line in lines:
        try:
            commands.parse_args(line)
        except SystemExit as stop:
            # `--help` and `--version` exit too, with 0.
            if stop.code:
                refused.append(" ".join(line))
    assert refused == []


def test_study_keys_and_formulations_are_kept(release, tmp_path):
    released = release.remembered("declarations")
    assert "study.data.* has the key sheet" in released["offers"]
    assert "cge.options.closure.government may be 'fixed_saving_rate'" in released["offers"]
    faults = broken_declarations(released, TODAY.program("declarations", cwd=tmp_path))
    assert not faults, "\n".join(faults)
