"""A Simulink file as a scenario. Running a model is running this text, so the two agree."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, KeyPath, listing, quote
from looplab.blocks._core.signals import Shape
from looplab.blocks._core.wiring import find_source
from looplab.diagrams._compiler.tracing import signal_shapes
from looplab.scenarios._format.blocks import read_blocks
from looplab.scenarios._format.figures import MAX_FIGURES
from looplab.scenarios._format.reader import MAX_PROBLEMS
from looplab.scenarios._format.subsystems import BlockContext, Inventory
from looplab.scenarios._format.values import Scope, read_parameters
from looplab.scenarios._simulink.block_handle import Context, Port
from looplab.scenarios._simulink.draft import Draft
from looplab.scenarios._simulink.files.libraries import follow_links
from looplab.scenarios._simulink.files.reading import read_model
from looplab.scenarios._simulink.mapper import map_model
from looplab.scenarios._simulink.matlab.terms import Variable, reference, variables_of
from looplab.scenarios._simulink.names import name_entries, name_parameters, path_name
from looplab.scenarios._simulink.subsystem_ports import Router
from looplab.scenarios._simulink.variables import Variables
from looplab.scenarios._simulink.writing import Writer
from looplab.scenarios._yaml.document import MAX_BYTES, Document, parse

_PASSES = 12  # each finds the sizes of signals for one more function in a row


@dataclass
class Translation:
    """The text of the scenario, and what its import found.

    `sources` has the Simulink block behind each key, and `unused` the settings that named no
    variable.
    """

    source: str
    text: str
    sources: dict[KeyPath, str]
    warnings: list[str]
    missing: list[str]  # a line for each variable
    skip_warnings: list[str]  # of skipped statements, which may explain those
    files: list[Path]
    unused: dict[str, Any]

    def document(self) -> Document:
        """Raises InputError if variables are missing."""
        if self.missing:
            raise InputError(*_missing_message(self.source, self.missing), *self.skip_warnings)
        document = parse(self.text, self.source)
        document.sources = self.sources
        return document


def translate(
    path: Path, source: str, workspace: Sequence[Path], settings: Mapping[str, Any]
) -> Translation:
    """Raises InputError with all that is not supported."""
    model = read_model(path)
    libraries = follow_links(model.system, path.parent)
    variables = Variables(model, path, workspace, settings)
    variables.scripts.files += libraries
    shapes: dict[Port, Shape] | None = None
    has_settled = False
    for _ in range(_PASSES):
        context = Context(model, variables, Draft(), shapes)
        map_model(context)
        if not context.asked or has_settled:
            break
        found = _shapes(context)
        shapes, has_settled = found, found == shapes
    else:
        context.draft.refusals.append("the sizes of the signals at its functions do not settle")
    draft = context.draft
    parameters = {} if draft.refusals else _finish(context)
    missing = [_missing_line(variable, users) for variable, users in draft.needs.items()]
    if not draft.top.entries and not draft.refusals:
        raise InputError(f"{source}: the model has no blocks that compute. Open another.")
    if draft.refusals:
        raise InputError(
            f"{source}: looplab cannot run this model as it is:",
            *(f"  {line}." for line in list(dict.fromkeys(draft.refusals))[:MAX_PROBLEMS]),
            "Mend the variables that they use, or change or comment out those blocks in the model. "
            "`looplab list simulink` shows what is supported.",
            *(_missing_message(source, missing) if missing else ()),
        )
    scripts = variables.scripts
    skip_warnings = list(dict.fromkeys(scripts.warnings))
    warnings = [*skip_warnings, *dict.fromkeys(scripts.notes), *_warnings(draft, parameters)]
    notes = [f"From the Simulink model {path.name}.", *(f"Note: {each}" for each in warnings)]
    if missing:
        notes.append(_FILLING_IN)
    writer = Writer(draft, parameters)
    text = writer.text(path.stem, notes)
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: as a scenario it is over {MAX_BYTES:,} bytes. Thin its data.")
    unused = {name: value for name, value in settings.items() if name not in variables.used}
    return Translation(
        source, text, writer.sources, warnings, missing, skip_warnings, scripts.files, unused
    )


_FILLING_IN = (
    "Fill in the parameters that are null. A name inside a formula or a list was taken for a "
    "single number: if one is a vector or a matrix, import again with --workspace."
)


def _finish(context: Context) -> dict[Variable, str]:
    """Give the draft its ports and names. Returns the parameters."""
    draft, variables = context.draft, context.variables
    if len(draft.figures) > MAX_FIGURES:
        del draft.figures[MAX_FIGURES:]
        draft.warn(f"only the first {MAX_FIGURES} Scopes are drawn. All are recorded")
    Router(draft).route()
    used = [each for each in variables_of(draft.terms()) if each.signal is None]
    final = [variables.is_current(each) for each in used]
    parameters = name_parameters(used, final)
    name_entries(draft.top, list(parameters.values()))
    return parameters


def _shapes(context: Context) -> dict[Port, Shape]:
    """The shapes of the inputs that rules asked about, from a trace of the diagram so far."""
    draft, shapes = context.draft, {}
    draft.refusals.clear()  # a block that failed on a wrong size has zeros in its place
    with suppress(InputError):
        parameters = _finish(context)
        if draft.refusals:
            return {}
        data = parse(Writer(draft, parameters).text("", []), "").data
        given = {name: value or "1" for name, value in data.get("parameters", {}).items()}
        around = BlockContext(read_parameters(given, [], Scope()), Path(), Inventory())
        diagram, outputs = read_blocks(data["blocks"] or {}, around, [])
        traced = {} if diagram is None else signal_shapes(diagram, context.on_grid)
        for port, wire in context.asked.items():
            with suppress(InputError, KeyError):
                shapes[port] = traced[find_source(path_name(wire.resolved()), outputs)]
    return shapes


def _warnings(draft: Draft, parameters: Mapping[Variable, str]) -> list[str]:
    lines = [
        f"{listing(map(quote, blocks), 8)}: {text}." if blocks else f"{text}."
        for text, blocks in draft.warnings.items()
    ]
    terms = [
        *draft.terms(),
        *(t for v in parameters if v.terms is not None for t in v.terms.flat),
    ]
    frozen = {each for term in terms for each in term.frozen}
    inherited_from = variables_of(map(reference, sorted(frozen, key=lambda each: each.name)))
    if stale := [parameters[each] for each in inherited_from if each in parameters]:
        lines.append(
            f"some numbers were computed from {listing(stale)} once, on import. They follow --set "
            "on the model, but not a sweep, a fit or an edit of the scenario."
        )
    return lines


def _missing_line(variable: Variable, users: Sequence[str]) -> str:
    reason = f" ({variable.note})" if variable.note else ""
    return f"{variable.name}, for {listing(map(quote, users), 8)}{reason}"


def _missing_message(source: str, missing: Sequence[str]) -> list[str]:
    return [
        f"{source}: the model needs {len(missing)} variable(s) that have no value:",
        *(f"  {line}" for line in missing[:MAX_PROBLEMS]),
        "Give them with --workspace FILE, a script (.m) or a MAT file, or with --set NAME=VALUE.",
    ]
