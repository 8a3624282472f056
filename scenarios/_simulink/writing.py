"""Writing a draft as the YAML text of a scenario."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from looplab.blocks._core.errors import KeyPath, listing
from looplab.scenarios._simulink.draft import (
    INPORT,
    OUTPORT,
    Draft,
    Entry,
    Level,
    ScopeFigure,
    Wire,
)
from looplab.scenarios._simulink.matlab.formulas import formula_of
from looplab.scenarios._simulink.matlab.terms import Term, Variable
from looplab.scenarios._simulink.names import UniqueNames, identifier, path_name, signal_name
from looplab.scenarios._simulink.settings import as_elements
from looplab.scenarios._yaml.document import VERSION

_UNQUOTED = re.compile(r"(?:[\w(]|-[\w(])[\w ./*^+()<>=!@-]*(?<! )")
_WIDTH, _LONGEST_LINE = 100, 120
_CONDITION_KEYS = ("enable", "trigger", "edge", "restart")


class Writer:
    """Writes one draft. Afterwards `sources` has the Simulink block that each key comes from."""

    def __init__(self, draft: Draft, parameters: Mapping[Variable, str]) -> None:
        self._draft, self._parameters = draft, parameters
        self.sources: dict[KeyPath, str] = {("solver",): "Configuration Parameters"}

    def text(self, title: str, notes: Sequence[str]) -> str:
        draft = self._draft
        lines = [f"# {line}" for note in notes for line in _wrapped(note)]
        lines += [f"format: {VERSION}", f"title: {_scalar(title)}"]
        if self._parameters:
            lines += ["", "parameters:", *map(self._parameter, self._parameters)]
        order = ("method", "step", "events", "max_step", "stop")
        solver = {key: draft.solver[key] for key in order if key in draft.solver}
        lines += ["", f"solver: {self._inline(solver)}", "", *self._blocks(draft.root, ())]
        if record := list(dict.fromkeys(map(path_name, draft.record))):
            lines += ["", f"record: {self._inline(record)}"]
        if draft.figures:
            files = UniqueNames()
            lines += ["figures:", *(f"  - {self._figure(each, files)}" for each in draft.figures)]
        return "\n".join(lines) + "\n"

    def _parameter(self, variable: Variable) -> str:
        name = self._parameters[variable]
        self.sources["parameters", name] = f"the variable {variable.name!r}"
        if variable.terms is None:
            users = self._draft.missing.get(variable)
            comments = [f"fill in, for {listing(users, 3)}" if users else "fill in", variable.note]
            return f"  {name}: null{_comment('; '.join(filter(None, comments)))}"
        origins = sorted({each.name for term in variable.terms.flat for each in term.frozen})
        is_renamed = name != variable.name.replace(".", "_") and " " not in variable.name
        comments = []
        if variable.owner:
            comments.append(f"of {variable.owner}")
        elif is_renamed:
            comments.append(f"was {variable.name}")
        if origins:
            comments.append(f"computed from {listing(origins)} on import")
        terms = variable.terms
        value = as_elements(terms) if terms.size == 1 or 1 in terms.shape else terms.tolist()
        return f"  {name}: {self._inline(value)}{_comment('; '.join(filter(None, comments)))}"

    def _blocks(self, level: Level, path: KeyPath) -> list[str]:
        entries = [entry for entry in level.entries if entry.type not in (INPORT, OUTPORT)]
        plain = (len(entry.name) for entry in entries if not entry.inner)
        width, lines = min(max(plain, default=0), 24) + 1, []
        for entry in entries:
            place = (*path, "blocks", entry.name)
            self.sources[place] = entry.source_title
            heading = f"{entry.name}:{_comment(entry.comment)}"
            if entry.inner:
                lines += [heading, *self._subsystem(entry, entry.inner, place)]
                continue
            keys = self._keys(entry)
            line = f"{entry.name + ':':<{width}} {self._inline(keys)}"
            if len(line) + len(place) <= _LONGEST_LINE:
                lines.append(line + _comment(entry.comment))
            else:
                lines += [heading, *self._each_on_a_line(keys)]
        return ["blocks:", *(f"  {line}" for line in lines)]

    def _each_on_a_line(self, keys: Mapping[str, Any]) -> list[str]:
        return [f"  {key}: {self._inline(value)}" for key, value in keys.items()]

    def _keys(self, entry: Entry) -> dict[str, Any]:
        """A block's keys: its type, its settings and its inputs."""
        keys = {"type": entry.type, **entry.settings}
        inputs: Any = _in_value(entry.inputs)
        if entry.type == "expression":
            unique, ports = UniqueNames(self._parameters.values()), dict[Wire, str]()
            for wire in entry.formula_inputs.values():
                ports[wire] = ports.get(wire) or unique.new(signal_name(wire))
            signals = {variable: ports[wire] for variable, wire in entry.formula_inputs.items()}
            keys["value"] = _formula(entry.settings["value"], {**self._parameters, **signals})
            is_plain = all(port == signal_name(wire) for wire, port in ports.items())
            inputs = _in_value(list(ports) if is_plain else {p: wire for wire, p in ports.items()})
        return keys | ({"in": inputs} if inputs else {})

    def _subsystem(self, entry: Entry, inner: Level, place: KeyPath) -> list[str]:
        inputs, outputs = ([e for e in inner.entries if e.type == k] for k in (INPORT, OUTPORT))
        keys: dict[str, Any] = {"type": "subsystem"}
        if wired := {port.name: port.wires()[0] for port in inputs}:
            keys["in"] = _in_value(wired if len(wired) > 1 else list(wired.values()))
            keys["inputs"] = [port.name for port in inputs]
        keys["outputs"] = {port.name: signal_name(port.wires()[0]) for port in outputs}
        for key in (key for key in _CONDITION_KEYS if key in entry.settings):
            value = entry.settings[key]
            keys[key] = value.name if isinstance(value, Entry) else value
        initial = {p.name: p.settings["initial"] for p in outputs if "initial" in p.settings}
        resets = [port.name for port in outputs if "reset" in port.settings]
        keys |= {k: v for k, v in (("initial_outputs", initial), ("reset_outputs", resets)) if v}
        return [*self._each_on_a_line(keys), *(f"  {line}" for line in self._blocks(inner, place))]

    def _figure(self, figure: ScopeFigure, files: UniqueNames) -> str:
        name = files.new(identifier(figure.title).lower()[:50]).replace("_", "-").strip("-")
        keys: dict[str, Any] = {"name": f"scope-{name}" if name[:4] in ("fit-", "") else name}
        keys["title"] = figure.title
        keys["panels"] = [list(dict.fromkeys(map(path_name, panel))) for panel in figure.panels]
        return self._inline(keys | ({"x": path_name(figure.x_axis)} if figure.x_axis else {}))

    def _inline(self, value: Any) -> str:
        """A value as YAML on one line."""
        if isinstance(value, dict):
            return f"{{{', '.join(f'{key}: {self._inline(each)}' for key, each in value.items())}}}"
        if isinstance(value, list):
            return f"[{', '.join(map(self._inline, value))}]"
        if isinstance(value, Term):
            value = formula_of(value, self._parameters.__getitem__)
        return "true" if value is True else _scalar(value)


def _formula(value: Any, names: Mapping[Variable, str]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_formula(each, names) for each in value)}]"
    return formula_of(value, names.__getitem__)


def _in_value(inputs: Mapping[str, Wire] | Sequence[Wire]) -> Any:
    """The value of a block's key `in`."""
    if isinstance(inputs, Mapping):
        return {port: signal_name(wire) for port, wire in inputs.items()}
    return signal_name(inputs[0]) if len(inputs) == 1 else list(map(signal_name, inputs))


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def _scalar(text: str) -> str:
    """The text as a YAML scalar, in quotes where it needs them."""
    is_plain = _UNQUOTED.fullmatch(text) and text.count("(") == text.count(")")
    is_plain = is_plain and text.lower() != "null"
    return text if is_plain else json.dumps(_printable(text), ensure_ascii=False)


def _comment(text: str) -> str:
    return f"  # {_printable(text)[:300].strip()}" if text.strip() else ""


def _wrapped(note: str) -> list[str]:
    return textwrap.wrap(_printable(note), _WIDTH - 2, subsequent_indent="  ")
