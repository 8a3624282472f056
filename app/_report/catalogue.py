"""The reference of blocks, methods and bundled scenarios, made from their definitions."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from looplab._report.summary import Table
from looplab.blocks import Block
from looplab.blocks._core.errors import InputError, quote, suggest
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.blocks._core.registry import BLOCK_TYPES, paragraphs_in
from looplab.identification._method import METHODS, Method, options_of
from looplab.scenarios._bundled import bundled, bundled_by_group
from looplab.scenarios._yaml.document import parse


class Entry(NamedTuple):
    """One block, method or scenario in the reference."""

    name: str
    paragraphs: list[str]  # the first is the summary
    table: Table | None = None
    group: str = ""
    examples: str = ""  # the section of its docstring, which only Markdown shows


def split_docstring(definition: object) -> tuple[list[str], dict[str, str]]:
    """A NumPy-style docstring's opening paragraphs, and the text of each section by its title."""
    docstring = inspect.cleandoc(definition.__doc__ or "No description.")
    prose, *rest = re.split(r"(?m)^(\w[\w ]*)\n-{3,}$", docstring)
    sections = {title: text.strip("\n") for title, text in zip(rest[::2], rest[1::2], strict=True)}
    return paragraphs_in(prose.strip()), sections


def blocks() -> list[Entry]:
    return [_block(name, block_type) for name, block_type in sorted(BLOCK_TYPES.all().items())]


def methods() -> list[Entry]:
    return [_method(name, method) for name, method in sorted(METHODS.all().items())]


def scenarios() -> list[Entry]:
    groups, paths = bundled_by_group(), bundled()
    return [_scenario(paths[name], group) for group in groups for name in groups[group]]


CATALOGUE: dict[str, Callable[[], list[Entry]]] = {
    "blocks": blocks,
    "methods": methods,
    "scenarios": scenarios,
}


def look_up(topic: str | None) -> dict[str, list[Entry]]:
    """Every entry, those of one kind, or the one of that name."""
    if topic in CATALOGUE:
        return {topic: CATALOGUE[topic]()}
    everything = {kind: entries() for kind, entries in CATALOGUE.items()}
    if topic is None:
        return everything
    named = {kind: [e for e in entries if e.name == topic] for kind, entries in everything.items()}
    if not any(named.values()):
        names = [entry.name for entries in everything.values() for entry in entries]
        raise InputError(
            f"nothing is called {quote(topic)}. {suggest(topic, [*CATALOGUE, *names])}"
        )
    return {kind: entries for kind, entries in named.items() if entries}


def overviews(kind: str, entries: Iterable[Entry]) -> list[Table]:
    """A table of names and summaries for each group of entries."""
    return [
        Table([group or kind, ""], [[entry.name, entry.paragraphs[0]] for entry in members])
        for group, members in groupby(entries, lambda entry: entry.group)
    ]


def as_markdown(title: str, entries: Iterable[Entry], *introduction: str) -> str:
    parts = [f"# {title}", *introduction]
    for entry in entries:
        parts += [f"## `{entry.name}`", *entry.paragraphs]
        if entry.table is not None:
            parts.append(markdown_table(entry.table))
        parts += markdown_examples(entry.examples)
    return "\n\n".join(parts) + "\n"


def markdown_examples(section: str) -> list[str]:
    """A title and the paragraphs of an Examples section, with fences around the Python sessions."""
    paragraphs = [
        f"```pycon\n{part}\n```" if part.startswith(">>>") else " ".join(part.split())
        for part in section.split("\n\n")
    ]
    return ["**Examples**", *paragraphs] if section else []


def markdown_table(table: Table) -> str:
    lines = (table.header, ["---"] * len(table.header), *table.rows)
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _block(name: str, block_type: type[Block]) -> Entry:
    sets = (block_type.inputs or (), *block_type.other_inputs)
    inputs = "; or ".join(map(code, sets)) or "none"
    if block_type.inputs is None or "inputs" in parameters_of(block_type):
        inputs = "any number"
    ports = f"Python: `{block_type.__name__}`. Inputs: {inputs}."
    if block_type.output_names is Block.output_names and len(block_type.outputs) > 1:
        ports += f" Outputs: {code(block_type.outputs)}."
    own = [p for p in parameters_of(block_type).values() if p.name not in parameters_of(Block)]
    paragraphs, sections = split_docstring(block_type)
    table = _table("parameter", own)
    return Entry(name, [*paragraphs, ports], table, examples=sections.get("Examples", ""))


def _method(name: str, method: Method) -> Entry:
    paragraphs, _ = split_docstring(method)
    return Entry(name, paragraphs, _table("option", list(options_of(method).values())))


def _scenario(path: Path, group: str) -> Entry:
    name = path.stem
    data = parse(path.read_text(encoding="utf-8"), name).data
    usage = f"Run it with `looplab run {name}`, or copy it with `looplab new {name}`."
    return Entry(name, [data["title"], data["description"].strip(), usage], group=group)


def _table(noun: str, parameters: list[Parameter]) -> Table | None:
    rows = [[each.name, _default(each), each.unit, _meaning(each)] for each in parameters]
    return Table([noun, "default", "unit", "meaning"], rows) if rows else None


def _default(parameter: Parameter) -> str:
    return "required" if parameter.required else _as_yaml(parameter.default)


def _as_yaml(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def _meaning(parameter: Parameter) -> str:
    notes = [parameter.description]
    if parameter.choices:
        others = [] if parameter.kind == "choice" else ["a number"]
        notes.append(" or ".join([*parameter.choices, *others]))
    if parameter.above is not None:
        notes.append(f"above {parameter.above:g}")
    if parameter.at_least is not None:
        notes.append(f"{parameter.at_least:g} or more")
    return "; ".join(filter(None, notes))


def code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def simulink_tables() -> list[Table]:
    from looplab.scenarios._simulink import reference

    return [Table(*table) for table in reference.tables()]


def simulink_markdown() -> str:
    from looplab.scenarios._simulink import reference

    names = textwrap.fill(" ".join(reference.function_names()), 100)
    tables = map(markdown_table, simulink_tables())
    return (
        "\n\n".join([*tables, "The functions and constants are:", f"```text\n{names}\n```"]) + "\n"
    )
