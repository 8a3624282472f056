"""Imports run one way: between the layers, and between any two modules."""

import ast
import tomllib
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["blocks", "diagrams", "identification", "scenarios", "app"]


def module_of(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(["looplab", *parts[parts[0] == "app" :]]).removesuffix(".__init__")


FILES = {module_of(file): file for layer in LAYERS for file in (ROOT / layer).rglob("*.py")}


def imports_in(node, runs=True):
    """Each module that is imported, and whether that ever runs. A relative one keeps its dots."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, runs) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = "." * node.level + (node.module or "")
        for alias in node.names:
            yield (inner if (inner := f"{module}.{alias.name}") in FILES else module), runs
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from imports_in(child, runs and not (is_for_types and child in node.body))


@pytest.fixture(scope="module")
def imports():
    return [
        (module, imported, runs)
        for module, file in FILES.items()
        for imported, runs in imports_in(ast.parse(file.read_bytes()))
    ]


def test_every_kind_of_import_is_seen():
    text = """\
import looplab.blocks
from looplab._cli import main, terminal
if TYPE_CHECKING:
    from looplab.diagrams import Diagram
else:
    from .. import sibling
def later():
    from looplab.scenarios import load
"""
    assert list(imports_in(ast.parse(text))) == [
        ("looplab.blocks", True),
        ("looplab._cli", True),
        ("looplab._cli.terminal", True),
        ("looplab.diagrams", False),
        ("..", True),
        ("looplab.scenarios", True),
    ]


def test_a_layer_imports_none_that_is_built_on_it(imports):
    rank = {module: LAYERS.index(file.relative_to(ROOT).parts[0]) for module, file in FILES.items()}
    assert [(a, b) for a, b, _ in imports if b.startswith("looplab") and rank[b] > rank[a]] == []


def test_no_modules_import_one_another(imports):
    graph = nx.DiGraph((module, imported) for module, imported, runs in imports if runs)
    assert next(nx.simple_cycles(graph), None) is None


def test_no_import_is_relative(imports):
    assert [module for module, imported, _ in imports if imported.startswith(".")] == []


def test_every_folder_of_modules_is_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = {module_of(file.with_name("__init__.py")) for file in FILES.values()}
    assert set(project["tool"]["setuptools"]["packages"]) == packages
    assert packages <= FILES.keys(), "each needs an __init__.py"
