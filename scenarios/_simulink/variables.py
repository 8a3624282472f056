"""Where a model's variables come from: its callbacks and workspace, files, settings and masks."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from looplab.blocks._core.errors import InputError, listing, quote
from looplab.scenarios._simulink.matlab import arrays
from looplab.scenarios._simulink.matlab.evaluation import Evaluator
from looplab.scenarios._simulink.matlab.scripts import Scripts, beside
from looplab.scenarios._simulink.matlab.syntax import parse_expression
from looplab.scenarios._simulink.matlab.terms import Variable
from looplab.scenarios._simulink.matlab.workspace import Budget, Session, Workspace, is_array
from looplab.scenarios._simulink.model import Mask, MaskParameter, Model, SavedBlock, System

_BUDGET = 2e7  # the work allowed for all the blocks' parameters together
_IN_MODEL_FILE = ("Model File", "MDL-File")


class Variables:
    """The model's variables, in its base workspace and its model workspace.

    `settings` are the user's values from --set, which replace variables. `used` has those that did
    replace one.
    """

    def __init__(
        self, model: Model, path: Path, files: Sequence[Path], settings: Mapping[str, Any]
    ) -> None:
        self.session = Session(self._apply_setting)
        self.scripts = Scripts(self.session, [each.parent for each in (path, *files)])
        self.session.function = self.scripts.function
        self.placeholders: dict[tuple[str, str, frozenset[Variable]], Variable] = {}
        self.used: dict[str, Any] = {}
        self._replaced: dict[str, Any] = {}  # the first value that each setting replaced
        self._model, self._path, self._settings = model, path, settings
        self._base = Workspace()
        self.workspace = Workspace(self._base)
        self._budget = Budget(_BUDGET)
        self._blocks = [(f"block {quote(b.name)}", b.values) for b in _user_blocks(model.system)]
        self._run_callbacks("PreLoadFcn", "LoadFcn", "PostLoadFcn")
        before = dict(self._base.values)
        for file in files:
            self.scripts.read_file(file, self._base)
        given = {k: v for k, v in self._base.values.items() if v is not before.get(k)}
        self._run_callbacks("InitFcn", "StartFcn")
        self._read_model_workspace()
        if hidden := [k for k, value in given.items() if _differs(self.workspace.find(k), value)]:
            self.scripts.notes.append(
                f"the model sets {listing(hidden)} itself, in its workspace or as it starts, and "
                "that counts over --workspace, as in Simulink. To change one, use --set."
            )

    def evaluator(self, workspace: Workspace, matrices: bool = False) -> Evaluator:
        self.session.budget = self._budget
        return Evaluator(self.session, workspace, matrices=matrices)

    def is_final(self, variable: Variable) -> bool:
        """Whether this is the last value that was assigned to the variable's name."""
        found = self.workspace.find(variable.name)
        return variable is found or any(variable is each for each in self.used.values())

    def read_mat_file(self, name: str) -> dict[str, Any]:
        """The variables of a MAT file in the model's folder."""
        file, workspace = beside(self._path.parent, name, ".mat"), Workspace()
        if file is None:
            raise InputError(f"its file {quote(name)} is not beside the model")
        self.scripts.read_file(file, workspace)
        return workspace.values

    def open_mask(self, mask: Mask, outer: Workspace, path: str) -> Workspace:
        """The workspace of a masked block: the mask's parameters, after its initialisation code."""
        workspace = Workspace(outer, path)
        for parameter in mask.parameters:
            value = self._mask_value(parameter, outer, path)
            same = arrays.whole_variable(value) if is_array(value) else None
            if same is not None and arrays.references(same).shape == value.shape:
                workspace.values[parameter.name] = same
            else:
                workspace.bind(parameter.name, value)
        if mask.initialisation.strip():
            source = f"the mask of {quote(path)}"
            self.scripts.read(mask.initialisation, source, self._path.parent, workspace)
        return workspace

    def _mask_value(self, parameter: MaskParameter, outer: Workspace, path: str) -> Any:
        text = parameter.value
        if not parameter.is_evaluated:
            return text
        if parameter.kind == "checkbox":
            return arrays.scalar(text == "on")
        if parameter.kind in ("popup", "radiobutton") and text in parameter.options:
            return arrays.scalar(parameter.options.index(text) + 1)
        evaluator, tree = self.evaluator(outer), None
        try:
            return evaluator.value(tree := parse_expression(text))
        except InputError as error:
            causes = frozenset(evaluator.missing_in(tree) if tree else ())
            note = f"the mask gives {quote(text)}" + ("" if causes else f", and {error}")
            return Variable(parameter.name, note=note, owner=path, causes=causes)

    def _run_callbacks(self, *names: str) -> None:
        for name in names:
            owners = [("the model", self._model.values), *self._blocks]
            for owner, values in (each for each in owners if each[1].get(name)):
                self.scripts.read(values[name], f"{owner}'s {name}", self._path.parent, self._base)

    def _read_model_workspace(self) -> None:
        model = self._model
        kind = model.values.get("WSDataSource", "")
        name = model.values.get("WSSourceFileName", "").replace("\\", "/").rpartition("/")[2]
        if name and kind not in (*_IN_MODEL_FILE, "MATLAB Code", "M-Code"):
            folder = self._path.parent
            if file := beside(folder, name, ".mat") or beside(folder, name, ".m"):
                self.scripts.read_file(file, self.workspace)
                return
            self.scripts.warnings.append(f"its workspace, {quote(name)}, is not beside it.")
        places = ("modelworkspace.mat", "modelWorkspace.mxarray", model.values.get("WSMdlFileData"))
        for place in filter(None, places):
            for name, value in _by_name(model.data(place)).items():
                self.workspace.bind(name, value)
        if kind not in _IN_MODEL_FILE:
            code = model.values.get("WSMATLABCode", model.values.get("WSMCode", ""))
            self.scripts.read(code, "the model's workspace", self._path.parent, self.workspace)

    def _apply_setting(self, name: str, binding: Any) -> Any:
        """What a name stands for: the user's setting if there is one, or else `binding`."""
        is_local = is_array(binding) or any(getattr(binding, k, None) for k in ("owner", "signal"))
        is_local |= getattr(binding, "name", name) != name  # a mask's name for another variable
        key = name if name in self._settings else name.replace(".", "_")
        if key not in self._settings or is_local:
            return binding
        if self._replaced.setdefault(key, binding) is not binding and self.used[key] is not binding:
            self.scripts.notes.append(
                f"{name} is assigned more than once, and its setting stands for each of its values."
            )
        if key not in self.used:
            self.used[key] = binding  # so that a setting such as k=2*k sees the old value
            try:
                self.used[key] = self._base.named(name, self._parsed(self._settings[key], binding))
            except InputError as error:
                note = f"its setting cannot be used: {error}"
                self.used[key] = Variable(name, note=note)
        return self.used[key]

    def _parsed(self, given: Any, binding: Any) -> Any:
        """The value of a setting, which is written in YAML's syntax or in MATLAB's."""
        if isinstance(given, np.ndarray):
            given = given.tolist()
        value = Evaluator(self.session, self.workspace).value(parse_expression(_as_matlab(given)))
        # A plain list becomes a column if the variable that it replaces was one.
        earlier = getattr(binding, "terms", None)
        is_column = earlier is not None and earlier.shape[1] == 1 < len(earlier)
        return value.T if is_column and is_array(value) and len(value) == 1 else value


def _user_blocks(system: System) -> list[SavedBlock]:
    """The blocks whose callbacks the user wrote, and which are not commented out."""
    found: dict[SavedBlock, None] = {}
    waiting = system.blocks[::-1]
    while waiting:
        block = waiting.pop()
        is_own = block.type != "Signal Builder" and block.get("Commented", "off") == "off"
        if is_own and block not in found:
            found[block] = None
            waiting += block.system.blocks[::-1] if block.system else ()
    return list(found)


def _as_matlab(given: Any) -> str:
    if isinstance(given, list | tuple):
        has_rows = any(isinstance(each, list | tuple) for each in given)
        return f"[{('; ' if has_rows else ', ').join(map(_as_matlab, given))}]"
    if given is None or isinstance(given, dict):
        raise InputError(f"it is {quote(given)}")
    return str(given).lower() if isinstance(given, bool) else str(given).replace("**", "^")


def _by_name(stored: Any) -> dict[str, Any]:
    """Stored variables by name.

    They are one struct with a field for each, or structs with a name and a value each.
    """
    if isinstance(stored, dict) and stored.keys() != {"Name", "Value"}:
        return stored
    pairs = stored if isinstance(stored, list) else [stored]
    named = (each for each in pairs if isinstance(each, dict) and isinstance(each.get("Name"), str))
    return {each["Name"]: each["Value"] for each in named if "Value" in each}


def _differs(a: Any, b: Any) -> bool:
    values = [getattr(each, "terms", None) for each in (a, b)]
    if a is b or values[0] is None or values[1] is None:
        return a is not b
    first, second = ([term.value for term in terms.flat] for terms in values)  # type: ignore[union-attr]
    return first != second
