"""The examples of the tutorial and the README, and the stubs."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S))


@pytest.mark.parametrize(("page", "least"), [("docs/python.md", 20), ("docs/time.md", 5)])
def test_a_tutorial_prints_what_it_says(tmp_path, monkeypatch, page, least):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(blocks(page, "pycon"), {}, "", "", 0)
    results = doctest.DocTestRunner().run(test)
    assert results.failed == 0 and results.attempted > least


def test_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks("README.md", "python"), names := {})
    assert names["graph"].edge_count == 3


def test_the_stubs_match_the_native_module(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "tersedb._native"]
    (config := tmp_path / "mypy.ini").write_text("[mypy]\nignore_missing_imports = True\n")
    subprocess.run([*command, "--mypy-config-file", config], check=True, cwd=tmp_path)
