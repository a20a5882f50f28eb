"""The commands that a page shows, and the checks of those that are not run."""

import argparse
import ast
import importlib
import inspect
import re
import runpy
import shlex
import sys
import tomllib
import warnings
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import pytest
import typer

import sensorprint
from sensorprint.cli import app

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = typer.main.get_command(app)

_BLOCK = re.compile(r"^(<!-- example: parse -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_SPAN = re.compile(r"`([^`\n]+)`")
_SETTING = re.compile(r"([A-Z_]+)=(.*)")


def prose(text):
    return _BLOCK.sub("", text)


def blocks(text):
    """Whether each is only to be parsed, its language and its code. None can hide from the tests."""
    assert not re.search(r"^\s*(```|~~~)", prose(text), re.MULTILINE), "Start a block with ``` in column 1."
    found = _BLOCK.findall(text)
    for _, language, code in found:
        assert language in ("sh", "python", "text", "json"), "Fence a block as sh, python, text or json."
        if language == "text":
            starts = re.findall(r"^(?:\$ )?(\S+) ", code, re.MULTILINE)
            assert not CHECKS.keys() & set(starts), "Fence commands as sh."
    return found


def lines(code):
    return [line for line in code.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]


def split(line):
    """A line's program and arguments, without variables and comment; and where its output goes, if told."""
    words = shlex.split(line, comments=True)
    while _SETTING.fullmatch(words[0]) and len(words) > 1:
        del words[0]
    words, target = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    return Path(words[0]).name, words[1:], target


def check_page(text):
    """Check every command and example, in blocks and within sentences, as far as that needs no run."""
    for _, language, code in blocks(text):
        if language == "python":
            _check_python(code)
        for line in lines(code) if language == "sh" else ():
            program, words, _ = split(line)
            assert program in CHECKS, f"Nothing tests `{line}`. Add its program to CHECKS."
            CHECKS[program](words)
    for span in _SPAN.findall(prose(text)):
        if not re.match(r"(?:[A-Z_]+=\S+ )*[\w./-]+ ", span) or span.count('"') % 2 or span.count("'") % 2:
            continue
        program, words, _ = split(span)
        if program == "sensorprint":
            _check_mention(words)
        elif program in PROGRAM.commands:
            _check_mention([program, *words])
        elif program in CHECKS:
            CHECKS[program](words)


def _check_mention(words):
    """A sentence may leave out arguments, but the command and its options must exist."""
    name, *rest = words
    if name in ("COMMAND", "--version", "--help"):
        return
    assert name in PROGRAM.commands, f"There is no command {name}."
    known = {flag for each in PROGRAM.commands[name].params for flag in (*each.opts, *each.secondary_opts)}
    assert {word for word in rest if word.startswith("-")} <= known | {"--help"}, shlex.join(words)


def _check_sensorprint(words):
    if words[0].startswith("-"):
        return _check_mention(words)
    with PROGRAM.make_context("sensorprint", words[:1]) as context:
        command = PROGRAM.get_command(context, words[0])
        assert command is not None, f"There is no command {words[0]}."
        command.make_context(words[0], words[1:], parent=context)


def _check_make(words):
    rules = (ROOT / "Makefile").read_text("utf-8")
    for word in words:
        if setting := _SETTING.fullmatch(word):
            assert f"$({setting[1]})" in rules, f"The Makefile does not use {setting[1]}."
            if setting[1] == "PARTS" and re.fullmatch(r"[a-z -]+", setting[2]):
                _parse_as_main("benchmarks", setting[2].split())
        elif not word.startswith("-"):
            assert re.search(rf"^(\S+ )*{word}( \S+)*:", rules, re.MULTILINE), f"There is no target {word}."


class _Parsed(Exception):
    pass


def _check_interpreter(words):
    if words[0] != "-m":
        return _check_python((ROOT / words[0]).read_text("utf-8"))
    module, *rest = words[1:]
    if module == "sensorprint":
        return _check_sensorprint(rest) if rest else None
    if module in CHECKS:
        return CHECKS[module](rest)
    assert find_spec(module), f"There is no module {module}."
    if module.partition(".")[0] in ("benchmarks", "tests"):
        _parse_as_main(module, rest)


def _parse_as_main(module, words):
    """Let the module's own parser see the arguments, and stop it before its work."""
    spec = find_spec(module)
    if spec.submodule_search_locations:
        spec = find_spec(f"{module}.__main__")
    if "parse_args(" not in Path(spec.origin).read_text("utf-8"):
        assert not words, f"{module} has no parser for {words}."
        return
    parse = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser, *_):
        try:
            parse(parser, words)
        except SystemExit as end:
            assert not end.code, f"{module} refuses {words}."
        raise _Parsed

    with (
        patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop),
        patch.object(sys, "argv", [module, *words]),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        suppress(_Parsed),
    ):
        runpy.run_module(module, run_name="__main__")


def _check_pip(words):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert words[0] == "install", words
    for extras in re.findall(r"\[(.*)\]", " ".join(words)):
        assert set(extras.split(",")) <= project["optional-dependencies"].keys(), f"No extra {extras}."


def _check_dask(words):
    command = pytest.importorskip(f"distributed.cli.dask_{words[0]}").main
    context = command.make_context(words[0], words[1:])
    # Dask hands the options that it does not know to the modules that it preloads.
    assert not context.params["preload_argv"], words


def _check_python(code):
    """What it imports of sensorprint exists, and its calls of that fit their signatures."""
    tree, names = ast.parse(code), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "sensorprint":
            module = importlib.import_module(node.module)
            names |= {each.asname or each.name: getattr(module, each.name) for each in node.names}
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        owner, _, name = ast.unparse(call.func).rpartition(".")
        function = getattr(sensorprint, name) if owner == "sensorprint" else not owner and names.get(name)
        if function:
            keywords = {each.arg: None for each in call.keywords if each.arg}
            inspect.signature(function).bind_partial(*call.args, **keywords)


SHELL = ("tail", "sha256sum")
"""Programs whose lines are only run, by the shell."""

CHECKS = {
    "sensorprint": _check_sensorprint,
    "make": _check_make,
    "python": _check_interpreter,
    "python3": _check_interpreter,
    "pip": _check_pip,
    "dask": _check_dask,
    **dict.fromkeys(SHELL, lambda words: None),
}
