"""Write the manual's generated pages from the source: python docs/renew.py"""

import inspect
import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

import looplab
from looplab._cli.commands import app
from looplab._report import catalogue as _catalogue
from looplab._report.catalogue import Entry, as_markdown, code, simulink_markdown
from looplab._report.summary import Table
from looplab.blocks._core.registry import BLOCK_TYPES, paragraphs_in, paragraphs_of
from looplab.identification import Estimate, Model, Record, RecursiveGradient

NOTICE = "<!-- Generated from the source. To renew it: python docs/renew.py -->\n\n"
PACKAGES = (looplab.diagrams, looplab.scenarios, looplab.identification, looplab.blocks)
MADE_BY_USERS = (Estimate, Model, Record, RecursiveGradient)  # so their arguments are shown


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    texts = {
        "blocks.md": as_markdown(
            "Blocks",
            _catalogue.blocks(),
            "These are the types of a scenario's [blocks](scenarios.md#blocks). Each also takes a "
            "`label` and a `unit`. `looplab list TYPE` prints one.",
        ),
        "methods.md": as_markdown(
            "Methods",
            _catalogue.methods(),
            "Name one with `looplab fit --method`, and set its options with `--option NAME=VALUE`. "
            "[Fitting](fitting.md#choosing-a-method) says which suits which data.",
        ),
        "commands.md": as_markdown(
            "Commands",
            commands("looplab", typer.main.get_command(app)),
            "`looplab COMMAND --help` prints the same, and `python -m looplab` is the same "
            "program. A flag with `...` may be repeated. [Results](results.md) has the files "
            "that are written, and the exit statuses.",
        ),
        "api.md": as_markdown(
            "Python names",
            python_names(),
            "These names and the [blocks' classes](blocks.md) are public. Whatever begins with an "
            "underscore may change. [Use it from Python](python.md) has examples.",
        ),
        "simulink-blocks.md": "# Simulink blocks\n\n"
        "This is what each block of a [Simulink model](simulink.md) becomes. Types are as the "
        "files name them: `Saturate` is Saturation, and `Sum` is also Add and Subtract. A block "
        "with a sample time of its own gets a `zero_order_hold` after it. Any type that is not "
        "here is refused, Stateflow, Simscape, S-functions and referenced models among them. "
        f"`looplab list simulink` prints this.\n\n{simulink_markdown()}",
    }
    return {name: NOTICE + text for name, text in texts.items()}


def commands(name: str, command: Any) -> Iterator[Entry]:
    """A command, and those under it."""
    rows = [_argument(each) for each in command.params if not each.hidden]
    table = Table(["argument or flag", "meaning", "default"], rows)
    if rows:
        yield Entry(name, paragraphs_in(command.help), table)
    for word, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", each)


def _argument(parameter: Any) -> list[str]:
    if parameter.param_type_name == "argument":
        forms = [parameter.name.upper()]
    else:
        values = "" if parameter.is_flag else parameter.metavar or parameter.name.upper()
        *aliases, flag = parameter.opts if len(parameter.opts[-1]) > 2 else parameter.opts[::-1]
        forms = [*aliases, *(f"{flag} {value}".strip() for value in values.split("|"))]
    if parameter.multiple or parameter.nargs == -1:
        forms[-1] += "..."
    meaning, _, default = (parameter.help or "").partition("[default: ")
    if parameter.required:
        default = "required"
    elif not default and parameter.default not in (None, False):
        default = str(parameter.default)
    return [code(forms), meaning.strip(), default.removesuffix("]")]


def python_names() -> Iterator[Entry]:
    blocks = list(BLOCK_TYPES.all().values())
    for package in PACKAGES:
        alike = []
        for name in sorted(package.__all__, key=lambda name: name not in looplab.__all__):
            member = getattr(package, name)
            path = f"{'looplab' if name in looplab.__all__ else package.__name__}.{name}"
            if member in blocks:
                continue
            if inspect.isclass(member):
                yield Entry(name, _class(path, member))
            elif not inspect.isfunction(member):
                yield Entry(name, [f"`{path}` is a type for annotations: {_types(member)}."])
            elif member.__doc__ == f"The function {name}, of a number or a traced signal.":
                alike.append(name)
            else:
                yield Entry(name, [_call(path, member), *paragraphs_of(member)])
        if alike:
            text = f"`{package.__name__}` has {code(alike)}, each of a number or a traced signal."
            yield Entry(", ".join([*alike[:2], "..."]), [text])


def _class(path: str, kind: type) -> list[str]:
    public = {getattr(package, name) for package in PACKAGES for name in package.__all__}
    place = _call(path, kind) if issubclass(kind, MADE_BY_USERS) else f"`{path}`"
    for parent in filter(public.__contains__, kind.__bases__):
        place += f", a kind of [`{parent.__name__}`](#{parent.__name__.lower()})"
        if inherited := [name for name in _members(parent, public) if name not in vars(kind)]:
            place += f", with its {code(inherited)}"
    attributes = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    members = []
    for name, member in _members(kind, public).items():
        if inspect.isfunction(member):
            members.append((f"{name}{_signature(member)}", getattr(kind, name)))
        elif isinstance(member, property | cached_property):
            if member.__doc__:
                members.append((name, member))
            else:
                attributes.append(name)
    attributes = [name for name in attributes if not name.startswith("_")]
    items = [
        f"- `{form}`" + (f": {' '.join(paragraphs_in(text))}" if text else "")
        for form, member in members
        for text in [inspect.getdoc(member)]
    ]
    parts = [f"{place}.", *paragraphs_of(kind), attributes and f"Attributes: {code(attributes)}."]
    return list(filter(None, [*parts, "\n".join(items)]))


def _members(kind: type, public: set[object]) -> dict[str, object]:
    """The members of a class and of its private parents, which have no entry of their own."""
    members: dict[str, object] = {}
    for each in kind.__mro__:
        if (each is not kind and each in public) or not each.__module__.startswith("looplab"):
            break
        members |= {name: value for name, value in vars(each).items() if name not in members}
    return {name: member for name, member in members.items() if not name.startswith("_")}


def _types(union: Any) -> str:
    return code(each.__name__ for each in union.__args__)


def _call(path: str, function: Any) -> str:
    return f"`{path}{_signature(function)}`"


def _signature(function: Any) -> str:
    """Without the annotations, which each version of Python and of numpy prints differently."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return re.sub("=<.*?>", "=...", str(inspect.Signature(parameters)))


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="\n")
