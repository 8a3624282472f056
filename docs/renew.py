"""Write the manual's generated pages from the source: python docs/renew.py"""

import inspect
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

import looplab
from looplab._cli.commands import app
from looplab._report import catalogue as _catalogue
from looplab._report.catalogue import (
    Entry,
    as_markdown,
    code,
    markdown_examples,
    simulink_markdown,
    split_docstring,
)
from looplab._report.summary import Table
from looplab.blocks._core.registry import BLOCK_TYPES, paragraphs_in
from looplab.identification import Estimate, Model, Record, RecursiveGradient

NOTICE = "<!-- Generated from the source. To renew it: python docs/renew.py -->\n\n"
PACKAGES = (looplab.diagrams, looplab.scenarios, looplab.identification, looplab.blocks)
MADE_BY_USERS = (Estimate, Model, Record, RecursiveGradient)  # so their arguments are shown
LISTS = ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")  # others are prose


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
        for name in sorted(package.__all__, key=lambda name: name not in looplab.__all__):
            member = getattr(package, name)
            path = f"{'looplab' if name in looplab.__all__ else package.__name__}.{name}"
            if member in blocks:
                continue
            if inspect.isclass(member):
                yield Entry(name, _class(path, member))
            elif inspect.isfunction(member):
                yield Entry(name, [_call(path, member), *_docstring(member)])
            else:
                yield Entry(name, [f"`{path}` is a type for annotations: {_types(member)}."])


def _class(path: str, kind: type) -> list[str]:
    """A class's docstring with its properties among the attributes, and then its methods."""
    public = {getattr(package, name) for package in PACKAGES for name in package.__all__}
    place = _call(path, kind) if issubclass(kind, MADE_BY_USERS) else f"`{path}`"
    for parent in filter(public.__contains__, kind.__bases__):
        place += f", a kind of [`{parent.__name__}`](#{parent.__name__.lower()})"
        if inherited := [name for name in _members(parent, public) if name not in vars(kind)]:
            place += f", with its {code(inherited)}"
    properties, methods = [], []
    for name, member in _members(kind, public).items():
        if inspect.isfunction(member) and member.__doc__:
            methods += [f"### `{kind.__name__}.{name}`", _call(name, member), *_docstring(member)]
        elif isinstance(member, property | cached_property) and member.__doc__:
            properties.append(f"- `{name}`: {' '.join(split_docstring(member)[0])}")
    return [f"{place}.", *_docstring(kind, properties), *methods]


def _docstring(definition: object, properties: Sequence[str] = ()) -> list[str]:
    """A NumPy-style docstring as paragraphs of Markdown."""
    parts, sections = split_docstring(definition)
    examples = sections.pop("Examples", "")
    if properties:
        sections.setdefault("Attributes", "")
    for title, text in sections.items():
        if title not in LISTS:
            parts += [f"**{title}**", *paragraphs_in(text)]
            continue
        items = [_item(*each) for each in re.findall(r"(?m)^(\S.*)((?:\n+ .*)*)", text)]
        if title == "Attributes":
            items += properties
        parts += [f"**{title}**", "\n".join(items)]
    return parts + markdown_examples(examples)


def _item(head: str, description: str) -> str:
    """One entry of a section: `names : type`, or only a type, and the lines indented under it."""
    names, colon, kind = head.partition(" : ")
    item = f"- {code(names.split(', '))} ({kind})" if colon else f"- `{head}`"
    return f"{item}: {' '.join(description.split())}" if description else item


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
