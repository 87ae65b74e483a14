"""Every `bash` and `python` block in the manual runs, and every link in it leads somewhere."""

import re
import runpy
import shlex
import shutil

import pytest

from cbd_core.cli import main
from cbd_core.options import parse_options
from tests.browser import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(bash|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(read(p))], ids=lambda p: p.name)
def test_snippets_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    for language, code in BLOCK.findall(read(page)):
        if language == "python":
            (tmp_path / "snippet.py").write_text(code, encoding="utf-8")
            runpy.run_path("snippet.py")
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "cbd", "other commands go in a `text` block"
            main(arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_option_is_documented():
    reference = read(ROOT / "docs" / "reference.md")
    flags = [f"--{name.replace('_', '-')}" for name in vars(parse_options(["x"])) if name != "file"]
    assert [flag for flag in flags if f"`{flag}" not in reference] == []
