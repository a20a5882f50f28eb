"""The program that was written against the second release's manual still runs."""

import ast
import json
import logging
from contextlib import chdir
from pathlib import Path

import pytest

from tests.promises import program_2

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with chdir(root := tmp_path_factory.mktemp("program")):
        program_2.main()
    return root


def test_it_runs_to_its_end(folder):
    assert (folder / "experiment/setup-b.csv").is_file()


def test_it_runs_on_a_cluster(folder):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    options = {"n_workers": 1, "threads_per_worker": 1, "silence_logs": logging.CRITICAL}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with chdir(folder), distributed.LocalCluster(**options, **loopback) as local:
        program_2.on_a_cluster(local.scheduler_address)


def test_it_uses_every_pinned_name_and_every_keyword_of_a_function():
    pinned = json.loads(Path(__file__).with_name("surface-2.json").read_text())["calls"]
    nodes = list(ast.walk(ast.parse(Path(program_2.__file__).read_text("utf-8"))))
    names = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    names |= {node.id for node in nodes if isinstance(node, ast.Name)}
    assert [name for name in pinned if name.rpartition(".")[2] not in names] == []

    given = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    for node in nodes:
        if isinstance(node, ast.Dict):
            given |= {key.value for key in node.keys}
    # Programs read results and never make them, so the arguments of classes do not count.
    functions = [name for name in pinned if name.rpartition(".")[2].islower()]
    keywords = {each.split()[0] for name in functions for each in pinned[name] if " keyword_only " in each}
    assert keywords - given == set()
