"""From a file's sections to systems, with their blocks, masks and lines."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import zip_longest

from looplab.blocks._core.errors import InputError
from looplab.diagrams._compiler.tracing import MAX_BLOCKS
from looplab.scenarios._simulink.files.sections import Section
from looplab.scenarios._simulink.model import Chart, Link, Mask, MaskParameter, SavedBlock, System

MAX_DEPTH = 16

_LIBRARIES = re.compile(
    r"(simulink(3|_extras|_need_slupdate)?|cstblocks|pid_lib|slpidlib|sloldlib)/(.*[^/]/)?(.+)"
)


class SystemReader:
    """`opened` gives the section that a system refers to. Charts are by their block's path."""

    def __init__(
        self,
        defaults: Section,
        charts: Mapping[str, Chart],
        opened: Callable[[Section], Section],
    ) -> None:
        self._defaults = {
            block.values.get("BlockType", ""): block.values
            for section in defaults.walk(skip="System")
            if section.kind == "BlockParameterDefaults"
            for block in section.all("Block")
        }
        self._charts = {spaced(path).replace("//", "/"): chart for path, chart in charts.items()}
        self._opened = opened
        self._count = 0

    def system(self, section: Section, path: tuple[str, ...] = ()) -> System:
        section = self._opened(section)
        self._count += 1 + len(section.all("Block"))
        check_size(self._count, len(path))
        blocks = [self._block(each, path) for each in section.all("Block")]
        by_name = {block.name: block for block in blocks}
        by_number = {block.values.get("SID", ""): block for block in blocks}

        def end(values: Mapping[str, str], side: str) -> tuple[SavedBlock, str] | None:
            if side in values:
                number, _, port = values[side].strip().rpartition("#")
                block = by_number.get(number) or by_name.get(number)
                port = port.removeprefix("out:").removeprefix("in:")
            elif f"{side}Block" in values:
                block, port = by_name.get(values[f"{side}Block"]), values.get(f"{side}Port", "1")
            else:
                return None
            if block is None:
                place = f"in {'/'.join(path)!r}" if path else "at the top"
                raise InputError(f"a line {place} ends at a block that is not there")
            return block, port.strip().lower()

        links = []
        for line in section.all("Line"):
            parts = [part.values for part in line.walk()]
            source = next(filter(None, (end(values, "Src") for values in parts)), None)
            name = spaced(line.values.get("Name", "")).strip("<>")
            targets = filter(None, (end(values, "Dst") for values in parts))
            links += [Link(*source, *target, name) for target in targets] if source else []
        return System(blocks, links)

    def _block(self, section: Section, around: tuple[str, ...]) -> SavedBlock:
        values = section.values | section.first("InstanceData").values
        values = section.first("List").values | values
        kind, name = values.get("BlockType", ""), section.values.get("Name", "")
        block = SavedBlock(name, kind, values, self._defaults.get(kind, {}), mask=_mask(section))
        path = (*around, name)
        block.chart = self._charts.get(spaced("/".join(path)).replace("//", "/"))
        if kind == "Reference":
            source = spaced(values.get("SourceBlock", ""))
            own = None if "/Flip Flops/" in source else _LIBRARIES.fullmatch(source)  # has a Clock
            block.type = own[4].strip() if own else f"link to {source}"
            block.link = None if own else source
        elif block.chart is not None or values.get("SFBlockType", "NONE") != "NONE":
            block.type = "MATLAB Function" if block.chart else values["SFBlockType"]
        elif block.mask is not None and block.mask.type == "Sigbuilder block":
            block.type = "Signal Builder"
        if kind != "Reference" and block.chart is None and section.all("System"):
            block.system = self.system(section.first("System"), path)
        for port in (*section.all("Port"), *section.first("PortProperties").all("Port")):
            if port.values.get("DataLogging") == "on":
                block.logged.add(port.values.get("PortNumber", port.values.get("Index", "1")))
        return block


def check_size(blocks: int, depth: int) -> None:
    if depth > MAX_DEPTH or blocks > MAX_BLOCKS:
        raise InputError(
            f"it has over {MAX_BLOCKS:,} blocks, or subsystems nested over {MAX_DEPTH} deep"
        )


def spaced(text: str) -> str:
    """The text with single spaces in place of line breaks and runs of spaces."""
    return " ".join(text.split())


def _mask(block: Section) -> Mask | None:
    objects = (each for each in block.all("Object") if _class_of(each) == "Simulink.Mask")
    section = next(iter(block.all("Mask")), None) or next(objects, None)
    if section is None:
        return _classic_mask(block.values)
    own = _values(section)
    return Mask(own.get("Type", ""), list(_parameters(section)), own.get("Initialization", ""))


def _class_of(section: Section) -> str:
    return section.values.get("ClassName", section.values.get("$ClassName", ""))


def _values(section: Section) -> dict[str, str]:
    return section.values | {child.kind: child.text for child in section.children}


def _parameters(mask: Section) -> Iterator[MaskParameter]:
    for section in mask.walk():
        classes = ("Simulink.MaskParameter", "MaskParameter")
        is_listed = section.kind == "Array" and section.values.get("Type") in classes
        is_one = section.kind in classes or _class_of(section) in classes
        if not (is_listed or is_one):
            continue
        for each in section.children if is_listed else [section]:
            if is_listed and _class_of(each):
                continue  # it has its own turn
            own = _values(each)
            options = tuple(o.text for o in each.walk() if o.kind in ("Option", "Cell"))
            yield MaskParameter(
                own.get("Name", ""),
                own.get("Value", ""),
                own.get("Type", "edit"),
                options,
                own.get("Evaluate", "on") != "off",
            )


def _classic_mask(values: Mapping[str, str]) -> Mask | None:
    if not {"MaskVariables", "MaskInitialization", "MaskType"} & values.keys():
        return None
    texts = values.get("MaskValueString", "").split("|")
    styles = re.findall(r"(\w+)(?:\((.*?)\))?(?:,|$)", values.get("MaskStyleString", ""))
    fields = list(zip_longest(texts, styles[: len(texts)], fillvalue=("edit", "")))
    parameters = []
    for name, mark, number in re.findall(
        r"(\w+)\s*=\s*([@&])(\d{1,4})", values.get("MaskVariables", "")
    ):
        for text, (kind, options) in fields[int(number) - 1 :][:1]:
            choices = tuple(options.split("|"))
            parameters.append(MaskParameter(name, str(text), kind, choices, mark == "@"))

    def filled_in(field: re.Match[str]) -> str:
        return f"({''.join(texts[int(field[1]) - 1 :][:1])})"

    # The oldest masks name their fields by number in the code itself.
    code = re.sub(r"@(\d{1,4})", filled_in, values.get("MaskInitialization", ""))
    return Mask(values.get("MaskType", ""), parameters, code)
