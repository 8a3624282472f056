"""Blocks are read for a drawing also while a parameter has no value."""

from pathlib import Path

import pytest

from looplab import InputError
from looplab.scenarios._format.drawable import DrawableDiagram
from looplab.scenarios._yaml.document import parse

START = """\
parameters: {K: null, twice: 2 * K, T: 3}
subsystems:
  stage: {parameters: {g: 1}, outputs: [y], blocks: {y: {type: constant, value: g}}}
blocks:
  u: {type: step}
"""


def drawable(blocks):
    return DrawableDiagram(parse(START + blocks, "a.yaml"), Path())


def test_a_formula_stands_where_a_number_is_lacking():
    inner = "{y: {type: fopdt, gain: twice, time_constant: T / 2, delay: 1, in: a}}"
    read = drawable(f"  s: {{type: subsystem, inputs: a, outputs: y, blocks: {inner}, in: u}}")
    lag = read.wiring.blocks["s"].blocks.blocks["y"]
    assert (lag.gain, lag.time_constant, lag.delay) == ("twice", 1.5, 1)
    assert read.view().formulas["s/y"]["time_constant"] == "T / 2"


@pytest.mark.parametrize("entry", ["{type: stage, g: K}", "{type: demux, sizes: K, in: u}"])
def test_a_block_that_cannot_be_drawn_without_the_number_is_named(entry):
    with pytest.raises(InputError, match="block 'b' cannot be drawn until its parameters have"):
        drawable(f"  b: {entry}")
