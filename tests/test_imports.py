"""What import-linter does not check: cycles within a folder, and what each folder offers."""

import ast
import tomllib
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
PARTS = ["blocks", "diagrams", "identification", "scenarios", "app"]


def module_of(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(["looplab", *parts[parts[0] == "app" :]]).removesuffix(".__init__")


FILES = {module_of(file): file for part in PARTS for file in (ROOT / part).rglob("*.py")}
FOLDERS = {module_of(file.with_name("__init__.py")) for file in FILES.values()}


def imports_in(text):
    """Each module that is imported, also in a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield inner if (inner := f"{node.module}.{alias.name}") in FILES else node.module


@pytest.fixture(scope="module")
def imports():
    return {(name, used) for name, file in FILES.items() for used in imports_in(file.read_bytes())}


def test_every_kind_of_import_is_seen():
    text = """\
import looplab.blocks
from looplab._cli import main, terminal
if TYPE_CHECKING:
    from looplab.diagrams import Diagram
def later():
    from looplab.scenarios import load
"""
    found = {name.removeprefix("looplab.") for name in imports_in(text)}
    assert found == {"blocks", "_cli", "_cli.terminal", "diagrams", "scenarios"}


@pytest.mark.slow
def test_no_modules_import_one_another(imports):
    assert next(nx.simple_cycles(nx.DiGraph(imports)), None) is None


@pytest.mark.parametrize("folder", sorted(each for each in FOLDERS if "._" in each))
def test_a_folder_lists_just_the_modules_that_other_folders_use(folder, imports):
    used = {
        imported.removeprefix(f"{folder}.").partition(".")[0]
        for importer, imported in imports
        if imported.startswith(f"{folder}.") and not f"{importer}.".startswith(f"{folder}.")
    }
    offered = {name for name in import_module(folder).__all__ if f"{folder}.{name}" in FILES}
    assert used == offered


def test_every_folder_of_modules_is_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["tool"]["setuptools"]["packages"]) == FOLDERS
    assert FILES.keys() >= FOLDERS, "each needs an __init__.py"
