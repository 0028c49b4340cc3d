"""The manual is run. On each page, in one new folder: blocks with a `title` are saved, and `sh` and `python`
ones run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT
from tools.reference import pages

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'(?ms)^```(\w*)(?: title="(.*?)")?\n(.*?)^```$')


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if re.search("```(sh|python)", page.read_text())], ids=name)
def test_every_command_and_snippet_runs(page, tmp_path, server):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env, code = {**os.environ, "PATH": path, "SERVER": server.address}, ""
    for language, title, text in BLOCK.findall(page.read_text()):
        assert title or language in ("sh", "python", "text", "console"), f"this block is never run: {text}"
        if title:
            (tmp_path / title).write_text(text)
        elif language == "python":
            code += text
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-ec", text], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
            )
            assert done.returncode == 0, text + done.stderr
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", re.sub(r"(?s)```.*?```|`[^`]*`(?!\])", "", page.read_text()))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_is_current():
    assert [name(path) for path, text in pages().items() if path.read_text() != text] == [], "run `make reference`"
