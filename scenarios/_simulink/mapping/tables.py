"""Lookup tables."""

from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.settings import as_rows

FAMILY = Family("Tables")
maps = FAMILY.maps


def _table(site: Site, axes: list[str], table: str, form: tuple[str | None, str | None]) -> Wire:
    interpolation, outside = form
    points: list[Any] = list(map(site.numbers, axes))
    if len(axes) == 1:
        settings = {"breakpoints": points[0], "values": site.numbers(table)}
        return site.add(
            "lookup", site.input(), **settings, interpolation=interpolation, outside=outside
        )
    if interpolation:
        raise InputError("a table of two dimensions must interpolate")
    grid = {"rows": points[0], "columns": points[1], "values": as_rows(site.array(table))}
    return site.add("lookup2d", site.inputs(2), **grid, outside=outside)


_OLD_FORMS = {
    "Interpolation-Extrapolation": (None, "extrapolate"),
    "Interpolation-Use End Values": (None, None),
    "Use Input Below": ("hold", None),
}


@maps("Lookup2D", "lookup2d", RowIndex="[0 1]", ColumnIndex="[0 1]", Table="[0 0; 0 0]")
@maps("Lookup", "lookup", InputValues="[-4:5]")
def _old_table(site: Site) -> Wire:
    axes = ["InputValues"] if site.node.type == "Lookup" else ["RowIndex", "ColumnIndex"]
    return _table(site, axes, "Table|OutputValues", site.option("LookUpMeth", _OLD_FORMS))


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
def _lookup(site: Site) -> Wire:
    count = site.option("NumberOfTableDimensions", {"1": 1, "2": 2})
    lines = dict.fromkeys(("Linear point-slope", "Linear", "Linear Lagrange"))
    interpolation = site.option("InterpMethod", {**lines, "Flat": "hold", "None - Flat": "hold"})
    ends = {"Linear": "extrapolate", "Clip": None, "None - Clip": None}
    outside = None if interpolation else site.option("ExtrapMethod", ends)
    axes = [f"BreakpointsForDimension{axis + 1}" for axis in range(count)]
    return _table(site, axes, "Table", (interpolation, outside))
