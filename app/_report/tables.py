"""A scenario's own tables."""

import math

import numpy as np

from looplab._report.summary import CaptionedTable, Table, plus_minus
from looplab.blocks._core.array_functions import describe_array
from looplab.blocks._core.errors import InputError, quote
from looplab.scenarios._format.result_formulas import Quantity
from looplab.scenarios._format.tables import TablePlan
from looplab.scenarios._sweeps.findings import StudyResults


def table_part(plan: TablePlan, findings: StudyResults) -> CaptionedTable:
    rows = [
        [heading, *(_cell(quantity, findings) if quantity else "" for quantity in cells)]
        for heading, cells in plan.rows.items()
    ]
    return CaptionedTable(plan.title, Table(["", *plan.columns], rows))


def _cell(quantity: Quantity, findings: StudyResults) -> str:
    """A value for each run shows as their mean and standard deviation."""
    value = findings.evaluate(quantity)
    if value.size == 1 and np.iscomplexobj(value):
        return f"{value.item().real:.5g} ± {abs(value.item().imag):.5g}j"
    if value.size == 1:
        return "none" if math.isnan(value.item()) else f"{value.item() + 0.0:.5g}"
    with findings.trial.locating_errors(*quantity.path, subject="tables"):
        if value.ndim > 1 or np.iscomplexobj(value) or not value.size:
            raise InputError(
                f"{quote(quantity.formula.text)} is {describe_array(value)}. A cell takes a "
                "number, or one for each run."
            )
    return plus_minus(value)
