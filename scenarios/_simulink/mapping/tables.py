"""Lookup tables."""

from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.settings import as_rows

FAMILY = Family("Tables")
maps = FAMILY.maps


def _add_lookup(
    block: BlockHandle, axes: list[str], table: str, method: tuple[str | None, str | None]
) -> Wire:
    interpolation, outside = method
    points: list[Any] = list(map(block.vector, axes))
    if len(axes) == 1:
        settings = {"breakpoints": points[0], "values": block.vector(table)}
        return block.add(
            "lookup", block.input(), **settings, interpolation=interpolation, outside=outside
        )
    if interpolation:
        raise InputError("a table of two dimensions must interpolate")
    grid = {"rows": points[0], "columns": points[1], "values": as_rows(block.array(table))}
    return block.add("lookup2d", block.inputs(2), **grid, outside=outside)


_OLD_METHODS = {
    "Interpolation-Extrapolation": (None, "extrapolate"),
    "Interpolation-Use End Values": (None, None),
    "Use Input Below": ("hold", None),
}


@maps("Lookup2D", "lookup2d", RowIndex="[0 1]", ColumnIndex="[0 1]", Table="[0 0; 0 0]")
@maps("Lookup", "lookup", InputValues="[-4:5]")
def _old_lookup(block: BlockHandle) -> Wire:
    axes = ["InputValues"] if block.type == "Lookup" else ["RowIndex", "ColumnIndex"]
    return _add_lookup(block, axes, "Table|OutputValues", block.option("LookUpMeth", _OLD_METHODS))


@maps(
    "Lookup_n-D",
    "lookup, lookup2d",
    "One dimension or two, and no splines",
    only={
        "DataSpecification": "Table and breakpoints",
        "BreakpointsSpecification": "Explicit values",
        "UseOneInputPortForAllInputData": "off",
        **{f"{key}Source": "Dialog" for key in ("Table", "BreakpointsForDimension1")},
    },
    NumberOfTableDimensions="2",
    BreakpointsForDimension1="[10, 22, 31]",
    BreakpointsForDimension2="[10, 22, 31]",
    Table="[4 5 6; 16 19 20; 10 18 23]",
)
def _lookup_nd(block: BlockHandle) -> Wire:
    count = block.option("NumberOfTableDimensions", {"1": 1, "2": 2})
    linear = dict.fromkeys(("Linear point-slope", "Linear", "Linear Lagrange"))
    interpolation = block.option("InterpMethod", {**linear, "Flat": "hold", "None - Flat": "hold"})
    extrapolations = {"Linear": "extrapolate", "Clip": None, "None - Clip": None}
    outside = None if interpolation else block.option("ExtrapMethod", extrapolations)
    axes = [f"BreakpointsForDimension{axis + 1}" for axis in range(count)]
    return _add_lookup(block, axes, "Table", (interpolation, outside))
