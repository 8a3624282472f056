"""A Simulink file as the text of a scenario. `run` and `import` both use it, so they agree."""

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
from looplab.scenarios._simulink.block_handle import InputPort, ModelContext
from looplab.scenarios._simulink.draft import Draft
from looplab.scenarios._simulink.files.libraries import follow_links
from looplab.scenarios._simulink.files.reading import read_model
from looplab.scenarios._simulink.mapper import map_model
from looplab.scenarios._simulink.matlab.terms import Variable, reference, variables_of
from looplab.scenarios._simulink.names import name_entries, name_parameters, path_name
from looplab.scenarios._simulink.subsystem_ports import PortInserter
from looplab.scenarios._simulink.variables import Variables
from looplab.scenarios._simulink.writing import Writer
from looplab.scenarios._yaml.document import MAX_BYTES, Document, parse

_MAX_PASSES = 12  # in a chain of blocks that need their input sizes, each pass resolves one


@dataclass
class Translation:
    """The text of the scenario, and what the translation found.

    `sources` has the Simulink block that each key comes from. `unused` has the user's settings that
    name no variable of the model.
    """

    source: str
    text: str
    sources: dict[KeyPath, str]
    warnings: list[str]
    missing: list[str]  # a line for each variable
    skip_warnings: list[str]  # about skipped statements, which may be why some are missing
    files: list[Path]
    unused: dict[str, Any]

    def document(self) -> Document:
        """The parsed scenario. Raises InputError if variables are missing."""
        if self.missing:
            raise InputError(*_missing_message(self.source, self.missing), *self.skip_warnings)
        document = parse(self.text, self.source)
        document.sources = self.sources
        return document


def translate(
    path: Path, source: str, workspace: Sequence[Path], settings: Mapping[str, Any]
) -> Translation:
    """Translate a model. Raises one InputError that lists everything that is not supported.

    Messages call the file `source`. `workspace` has the scripts and MAT files, and `settings` the
    values given with --set.
    """
    model = read_model(path)
    libraries = follow_links(model.system, path.parent)
    variables = Variables(model, path, workspace, settings)
    variables.scripts.files += libraries
    shapes: dict[InputPort, Shape] | None = None
    has_converged = False
    for _ in range(_MAX_PASSES):
        context = ModelContext(model, variables, Draft(), shapes)
        map_model(context)
        if not context.shape_requests or has_converged:
            break
        found = _traced_shapes(context)
        shapes, has_converged = found, found == shapes
    else:
        context.draft.errors.append("the sizes of the signals at its functions do not settle")
    draft = context.draft
    parameters = {} if draft.errors else _add_ports_and_names(context)
    missing = [_missing_line(variable, users) for variable, users in draft.missing.items()]
    if not draft.root.entries and not draft.errors:
        raise InputError(f"{source}: the model has no blocks that compute. Open another.")
    if draft.errors:
        raise InputError(
            f"{source}: looplab cannot run this model as it is:",
            *(f"  {line}." for line in list(dict.fromkeys(draft.errors))[:MAX_PROBLEMS]),
            "Mend the variables that they use, or change or comment out those blocks in the model. "
            "`looplab list simulink` shows what is supported.",
            *(_missing_message(source, missing) if missing else ()),
        )
    scripts = variables.scripts
    skip_warnings = list(dict.fromkeys(scripts.warnings))
    warnings = [*skip_warnings, *dict.fromkeys(scripts.notes), *_warning_lines(draft, parameters)]
    notes = [f"From the Simulink model {path.name}.", *(f"Note: {each}" for each in warnings)]
    if missing:
        notes.append(_FILL_IN_NOTE)
    writer = Writer(draft, parameters)
    text = writer.text(path.stem, notes)
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: as a scenario it is over {MAX_BYTES:,} bytes. Thin its data.")
    unused = {name: value for name, value in settings.items() if name not in variables.used}
    return Translation(
        source, text, writer.sources, warnings, missing, skip_warnings, scripts.files, unused
    )


_FILL_IN_NOTE = (
    "Fill in the parameters that are null. A name inside a formula or a list was taken for a "
    "single number: if one is a vector or a matrix, import again with --workspace."
)


def _add_ports_and_names(context: ModelContext) -> dict[Variable, str]:
    """Complete the draft. Returns the name of each variable that becomes a parameter."""
    draft, variables = context.draft, context.variables
    if len(draft.figures) > MAX_FIGURES:
        del draft.figures[MAX_FIGURES:]
        draft.warn(f"only the first {MAX_FIGURES} Scopes are drawn. All are recorded")
    PortInserter(draft).insert()
    used = [each for each in variables_of(draft.terms()) if each.signal is None]
    parameters = name_parameters(used, variables.is_final)
    name_entries(draft.root, list(parameters.values()))
    return parameters


def _traced_shapes(context: ModelContext) -> dict[InputPort, Shape]:
    """Trace the draft as it is, to find the shapes of the inputs that rules asked for."""
    draft, shapes = context.draft, {}
    draft.errors.clear()  # a block may have failed only for lack of a size. It gives zeros
    with suppress(InputError):
        parameters = _add_ports_and_names(context)
        if draft.errors:
            return {}
        data = parse(Writer(draft, parameters).text("", []), "").data
        given = {name: value or "1" for name, value in data.get("parameters", {}).items()}
        block_context = BlockContext(read_parameters(given, [], Scope()), Path(), Inventory())
        diagram, outputs = read_blocks(data["blocks"] or {}, block_context, [])
        traced = {} if diagram is None else signal_shapes(diagram, context.is_fixed_step)
        for port, wire in context.shape_requests.items():
            with suppress(InputError, KeyError):
                shapes[port] = traced[find_source(path_name(wire.resolved()), outputs)]
    return shapes


def _warning_lines(draft: Draft, parameters: Mapping[Variable, str]) -> list[str]:
    lines = [
        f"{listing(map(quote, blocks), 8)}: {text}." if blocks else f"{text}."
        for text, blocks in draft.warnings.items()
    ]
    terms = [
        *draft.terms(),
        *(t for v in parameters if v.terms is not None for t in v.terms.flat),
    ]
    frozen = {each for term in terms for each in term.frozen}
    origins = variables_of(map(reference, sorted(frozen, key=lambda each: each.name)))
    if stale := [parameters[each] for each in origins if each in parameters]:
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
