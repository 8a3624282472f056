"""A model from its file. What the file holds decides how it is read, and not its suffix."""

import base64
import codecs
import re
import string
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, quote
from looplab.identification._data.text import read_bytes
from looplab.scenarios._simulink.files.packages import MAX_BYTES, Package, archive, text_package
from looplab.scenarios._simulink.files.sections import Section, decoded, parse_mdl
from looplab.scenarios._simulink.files.systems import SystemReader
from looplab.scenarios._simulink.matlab.matfile import element_in, variables_in
from looplab.scenarios._simulink.model import Chart, Model

_ROOT_SECTIONS = ("Model", "Subsystem", "Library")
_SOLVER_KEYS = {"StartTime", "StopTime", "SolverName", "Solver", "FixedStep", "LoadExternalInput"}
_BASE64 = f"{string.ascii_uppercase}{string.ascii_lowercase}{string.digits}+/".encode()
_AS_BASE64 = bytes(_BASE64[(code - 32) % 64] for code in range(256))
_ENCODING = re.compile(rb'^\s*SavedCharacterEncoding\s+"([\w.:,=-]{1,40})"', re.M)
# MATLAB's names for encodings, where Python has none or means a narrower one.
_ALIASES = {"shift_jis": "cp932", "windows-31j": "cp932", "gb2312": "gbk", "windows-949": "cp949"}
_IBM_PAGES = {"5346": 1250, "5347": 1251, "5348": 1252, "5349": 1253, "5350": 1254, "943": 932}


def read_model(path: Path) -> Model:
    raw = read_bytes(path, MAX_BYTES, "That is the limit for a model.")
    try:
        if raw.startswith(b"PK"):
            return _read_package(archive(raw), str(path))
        if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raw = codecs.BOM_UTF8 + decoded(raw, "utf-16").encode()
        if b"MathWorks OPC Text Package" in raw[:200]:
            return _read_package(text_package(raw), str(path))
        return _read_classic_mdl(raw, str(path))
    except InputError as error:
        raise InputError(
            f"{path}: it cannot be read as a Simulink model: {error}. Fetch the file again, or "
            "save it anew in Simulink."
        ) from None


def _read_package(package: Package, source: str) -> Model:
    top = package.tree("simulink/blockdiagram.xml")
    model = _model_in(top) if top else package.tree("simulink/blockDiagram.json")
    if model is None:
        raise InputError("it has no part simulink/blockdiagram.xml")
    if top is None:
        model = next(iter(model.all("BlockDiagram")), model)
        model.children.insert(0, Section("System", {"Ref": "system_root"}))

    def opened(system: Section) -> Section:
        name = system.values.get("Ref")
        found = system if name is None else package.tree(f"simulink/systems/{name}.xml")
        if found is None:
            raise InputError(f"it lacks the part of its system {quote(name)}")
        return found

    @cache
    def data(name: str) -> Any:
        folder, _, own = name.rpartition(":")
        if raw := package.read(f"simulink/{folder}/{own}.mxarray" if folder else f"simulink/{own}"):
            return (variables_in if own.endswith(".mat") else element_in)(raw, source)
        return (data("bdmxdata.mat") or {}).get(own) if "." not in own else None

    parts = (n for n in package.names() if re.fullmatch(r"simulink/stateflow(/[^/]*)?\.xml", n))
    charts = _charts([top or model, *filter(None, map(package.tree, parts))])
    defaults = package.tree("simulink/bddefaults.xml") or model
    system = SystemReader(defaults, charts, opened).system(model.first("System"))
    return Model(system, _settings(model, _configuration(package) or top or model), data)


def _configuration(package: Package) -> Section | None:
    """The active configuration, where it has a part of its own."""
    indices = (package.tree(f"simulink/configSetInfo.{suffix}") for suffix in ("xml", "json"))
    sets = [s.values for index in indices if index for s in index.walk() if "PartName" in s.values]
    if not sets:
        return package.tree("simulink/configSet0.xml")
    name = max(sets, key=lambda values: values.get("Active") in ("true", "1"))["PartName"]
    found = package.tree(name)
    if found is None:
        raise InputError(f"it lacks the part {quote(name)}, with the solver's settings")
    return found


def _read_classic_mdl(raw: bytes, source: str) -> Model:
    named = _ENCODING.search(raw, 0, 20_000)
    name = named[1].decode().lower() if named else "windows-1252"
    page = _IBM_PAGES.get("".join(re.findall(r"^ibm-(\d+)", name)))
    name = f"cp{page}" if page else _ALIASES.get(name, name)
    is_marked = raw.startswith(codecs.BOM_UTF8)
    text = decoded(raw, "utf-8-sig" if is_marked else name).replace("\r\n", "\n")
    if text.startswith("version https://git-lfs"):
        raise InputError("it is only a pointer of Git LFS")
    if not re.search(rf"^\s*({'|'.join(_ROOT_SECTIONS)})\s*\{{", text[:100_000], re.M):
        raise InputError("it is no archive, and has no section 'Model'")
    top = parse_mdl(text.replace("\r", "\n"))
    model = _model_in(top)
    records = {
        record.values.get("Tag"): record.values.get("Data", "")
        for record in top.first("MatData").all("DataRecord")
    }
    reader = SystemReader(model, _charts([top]), lambda system: system)
    return Model(
        reader.system(model.first("System")),
        _settings(model, model),
        lambda tag: element_in(_unpacked(records[tag]), source) if tag in records else None,
    )


def _model_in(top: Section) -> Section:
    model = next((each for each in (top, *top.children) if each.kind in _ROOT_SECTIONS), None)
    if model is None or not model.all("System"):
        raise InputError("it holds no diagram")
    return model


def _unpacked(text: str) -> bytes:
    """Decode text that has six bits in each character."""
    letters = text.encode("ascii", "replace").translate(_AS_BASE64)
    return base64.b64decode(letters + b"A" * (-len(letters) % 4))


def _settings(model: Section, configuration: Section) -> dict[str, str]:
    """The model's own values, those of its direct sections, and the active configuration's."""

    def number(section: Section) -> str | None:
        return section.values.get("ObjectID", section.values.get("$ObjectID"))

    def is_a(kind: str, section: Section) -> bool:
        return kind in (section.kind, *section.values.values())

    sections = list(configuration.walk(skip="System"))
    chosen = [number(s) for s in sections if "ActiveConfigurationSet" in s.values.values()]
    sets = [s for s in sections if s.children and is_a("Simulink.ConfigSet", s)]
    active = [s for s in sets if number(s) in chosen] or sets or [configuration]
    values: dict[str, str] = {}
    for section in (*(s for s in model.children if s.kind != "System"), model):
        values |= section.values
    for section in active[0].walk(skip="System"):
        if section.values.keys() & _SOLVER_KEYS:
            values |= section.values
    for section in sections:
        if is_a("Simulink.ConfigSetRef", section) and (number(section) in chosen or not sets):
            values["ConfigSetRef"] = section.values.get("SourceName", "elsewhere")
    return values


def _charts(tops: Iterable[Section]) -> dict[str, Chart]:
    """The charts of MATLAB Function blocks.

    XML nests a chart's parts; an .mdl lists them after it.
    """
    groups: list[list[Section]] = []
    for section in (each for top in tops for each in top.walk(skip="System")):
        if section.kind == "chart":
            groups.append([section])
        elif groups and section.kind in ("eml", "data", "state"):
            groups[-1].append(section)
    charts = {}
    for chart, *parts in groups:
        scripts = [each.values["script"] for each in parts if "script" in each.values]
        states = [each for each in parts if each.kind == "state"]
        if len(scripts) == 1 >= len(states) and chart.values.get("type") in ("EML_CHART", None):
            data = (each.values for each in parts if each.kind == "data")
            scopes = {each.get("name", ""): each.get("scope", "") for each in data}
            is_sampled = chart.values.get("updateMethod") == "DISCRETE"
            time = chart.values.get("sampleTime", "-1") if is_sampled else "-1"
            charts[chart.values.get("name", "")] = Chart(scripts[0], scopes, time)
    return charts
