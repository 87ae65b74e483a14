"""A script and a command that reproduce an analysis."""

import json
import re
from typing import Any

from cbd_core.analysis import Result

_SCRIPT = """\
import json
from pathlib import Path

from cbd_core import denoise

settings = {settings}

result = denoise({name}, settings)

result.estimates.to_csv("estimates.csv", index=False)
Path("summary.json").write_text(json.dumps(result.summary, indent=2))
result.figure().write_html("figure.html", config={{"showSendToCloud": False}})
for warning in result.summary["warnings"]:
    print(warning)
"""
_OUTPUTS = ("estimates.csv", "summary.json", "figure.html")
_WIDTH = 88


def data_file_name(source_name: str) -> str:
    """The data's name as a file that any system allows, and that the script will not overwrite."""
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*~\ud800-\udfff]', "_", source_name).strip(". ")
    return f"data_{name}" if name.lower() in _OUTPUTS else name or "data"


def file_stem(source_name: str) -> str:
    """Needs no quoting in any shell, and cannot be taken for an option."""
    stem = source_name.rpartition(".")[0] or source_name
    return re.sub(r"\W+", "_", stem).strip("_")[:60] or "analysis"


def python_script(result: Result, source_name: str) -> str:
    settings = result.settings.document()
    return _SCRIPT.format(settings=_literal(settings), name=_literal(data_file_name(source_name)))


def command_line(result: Result, source_name: str) -> str:
    """Runs the saved analysis, named after the data."""
    stem = file_stem(source_name)
    outputs = f"--out {stem}_estimates.csv --report {stem}_report.html"
    command = f"cbd denoise {stem}.cbd --validate {outputs}"
    if len(result.estimates) < len(result.methods):
        # The command stops at a method that cannot do what was asked, where the app goes on.
        working = [key for key in result.estimates if key != "raw"] or ["bayes"]
        command += f" --methods {','.join(working)}"
    return command


def _literal(value: Any, depth: int = 0) -> str:
    """Python source for a JSON value, over several lines where it is long."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False) if value.isprintable() else repr(value)
    if isinstance(value, dict):
        ends = "{}"
        items = [f"{_literal(key)}: {_literal(item, depth + 1)}" for key, item in value.items()]
    elif isinstance(value, list):
        ends, items = "[]", [_literal(item, depth + 1) for item in value]
    else:
        return repr(value)
    line, indent = ", ".join(items), "    " * depth
    if depth and len(line) < _WIDTH - 20 - len(indent):
        return ends[0] + line + ends[1]
    return "".join([ends[0], *(f"\n{indent}    {item}," for item in items), "\n", indent, ends[1]])
