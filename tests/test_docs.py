"""The manual's examples work. CONTRIBUTING.md explains the marks that a block may have."""

import ast
import dataclasses
import inspect
import re
import runpy
import shlex
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest
import typer
from typer.testing import CliRunner

from spikeloom.cli import app
from spikeloom.targets import load_target

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
COMMANDS = typer.main.get_command(app).commands
FLAGS = {
    name: {flag for option in command.params for flag in option.opts if flag.startswith("-")}
    for name, command in COMMANDS.items()
}
SELF_EVIDENT = {"folder", "path", "seed", "steps", "time_in_seconds"}  # as names of arguments
FENCE = re.compile(
    r"^(?:<!-- (file|not run|exits|output)(?:: (.+?))? -->\n+)?```(\w*)\n((?s:.*?))^```$", re.M
)


class Block(NamedTuple):
    mark: str
    value: str
    language: str
    text: str


def blocks(page):
    return [Block(*found) for found in FENCE.findall(page)]


def commands_in(block):
    """The arguments of each call of `spikeloom` in a shell block."""
    if block.language not in ("", "sh") or block.mark in ("file", "output"):
        return []
    calls = re.findall(
        r"(?:^|&& )(?:\S+/)?spikeloom ([^&\n]+)", block.text.replace("\\\n", ""), re.M
    )
    return [shlex.split(call, comments=True) for call in calls]


def shape(line):
    """A line of output without its numbers, which differ between processors."""
    return " ".join(re.sub(r"\d[\d,.]*(e-?\d+)?", "0", line).split())


def follow(page, capsys):
    """Do what a reader would, in the working folder."""
    names, printed = {"__name__": "__main__"}, ""
    for block in blocks(page):
        code = compile(block.text, "<page>", "exec") if block.language == "python" else None
        if block.mark == "file":
            Path(block.value).write_text(block.text, "utf-8")
        elif block.mark == "output":
            shown = {shape(line) for line in block.text.splitlines()} - {"", "..."}
            assert shown <= {shape(line) for line in printed.splitlines()}, printed
        elif block.mark == "not run":
            for name, *arguments in commands_in(block):
                COMMANDS[name].make_context(name, arguments)
        elif code:
            exec(code, names)
            printed = capsys.readouterr().out
        else:
            for arguments in commands_in(block):
                result = CliRunner().invoke(app, arguments, catch_exceptions=False)
                printed = result.output
                assert result.exit_code == int(block.value or 0), f"{arguments}\n{printed}"


def unknown_flags(page):
    """In inline code that starts with a flag, or with one of the commands."""
    unknown = []
    for span in re.findall(r"`([^`]+)`", FENCE.sub("", page)):
        first, *_ = *span.removeprefix("spikeloom ").split(), ""
        if first in FLAGS or first.startswith("--"):
            known = FLAGS.get(first, set().union(*FLAGS.values())) | {"--help", "--version"}
            unknown += [flag for flag in re.findall(r"(?<!\S)--[\w-]+", span) if flag not in known]
    return unknown


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_page_can_be_followed(path, capsys):
    page = path.read_text("utf-8")
    assert unknown_flags(page) == []
    follow(page, capsys)


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("```sh\nspikeloom report nowhere\n```", "nowhere"),
        ("<!-- exits: 1 -->\n```sh\nspikeloom targets\n```", "targets"),
        ("<!-- not run: slow -->\n```\ntrue && bin/spikeloom spaun A0 --fast\n```", "--fast"),
        ("<!-- not run: a fragment -->\n```python\nprint(\n```", "never closed"),
        ("```python\nprint('one')\n```\n<!-- output -->\n```text\ntwo\n```", "one"),
    ],
)
def test_a_wrong_page_is_caught(page, complaint, capsys):
    with pytest.raises(Exception, match=complaint):
        follow(page, capsys)


def test_a_wrong_flag_is_caught():
    assert unknown_flags("`--time 1`, `--fast` and `report DIR --time 1`") == ["--fast", "--time"]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
    assert ast.get_docstring(ast.parse(path.read_text("utf-8")))
    assert path.name in (ROOT / "docs/index.md").read_text("utf-8")


def test_every_command_and_flag_is_documented():
    manual = "".join(path.read_text("utf-8") for path in PAGES)
    flags = set(re.findall(r"-[\w-]+", manual))
    assert set().union(*FLAGS.values()) - flags == set()
    listing = (ROOT / "docs/commands.md").read_text("utf-8")
    assert [name for name in COMMANDS if not re.search(rf"`{name}\b", listing)] == []


def parts_of(export):
    """Its arguments, and for a class its own public members with theirs."""
    if inspect.isfunction(export):
        return set(inspect.signature(export).parameters) - {"self"}
    if not inspect.isclass(export):
        return set()
    names = {name for name in vars(export) if not name.startswith(("_", "model_"))} - {"of"}
    if dataclasses.is_dataclass(export):
        names |= {field.name for field in dataclasses.fields(export) if field.name[0] != "_"}
    called = [*names, *["__init__"] * (export.__name__ == "Simulator")]  # the others are returned
    return names.union(*(parts_of(vars(export).get(name)) for name in called))


def documented_words(export):
    """Those of its docstring, and for a class the names and words of members that have one."""
    words = set(re.findall(r"\w+", export.__doc__ or ""))
    for name, member in vars(export).items() if inspect.isclass(export) else ():
        if not name.startswith("_") and member.__doc__:
            words |= {name, *re.findall(r"\w+", member.__doc__)}
    return words


@pytest.mark.parametrize("module", ["", ".models", ".dynamics", ".targets"])
def test_the_reference_has_every_export(module):
    listed = re.findall(r"^::: (\S+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M)
    package = import_module(f"spikeloom{module}")
    assert {f"{package.__name__}.{name}" for name in package.__all__} - set(listed) == set()


@pytest.mark.parametrize("module", ["spikeloom", "spikeloom.models", "spikeloom.dynamics"])
def test_docstrings_explain_every_member_and_argument(module):
    for name in import_module(module).__all__:
        export = getattr(import_module(module), name)
        assert parts_of(export) - documented_words(export) - SELF_EVIDENT == set(), name


def test_the_tables_of_figures_are_whole_and_can_be_pasted_into_a_target_file():
    hooks = runpy.run_path(str(ROOT / "docs/hooks.py"))
    page = hooks["on_page_markdown"]((ROOT / "docs/targets.md").read_text("utf-8"))
    rows = re.findall(r"^\| `(\w+)\.(\w+)` \| (.+) \| (.+) \| (.*) \|$", page, re.M)
    for column, name in enumerate(["spinnaker1", "spinnaker2"], start=2):
        target, settings = load_target(name), {row[0]: {} for row in rows}
        assert sorted(f"{row[0]}.{row[1]}" for row in rows) == sorted(target.provenance)
        for row in rows:
            settings[row[0]][row[1]] = row[column].rstrip(" †‡\\*")
        pasted = load_target({"extends": name, **settings})
        for section in settings:
            wanted = dict(getattr(target, section))
            assert dict(getattr(pasted, section)) == pytest.approx(wanted, rel=1e-5)
    assert [key for section, key, *_, meaning in rows if not meaning and section != "costs"] == []
