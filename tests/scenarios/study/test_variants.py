"""Overrides that are numbers bind a scenario that was read once, to the same results and faults."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import looplab
from looplab import blocks as b
from looplab.scenarios._study import variants

LOOP = """\
parameters: {kp: 0.4, T: 2, L: 0.5, n: 3, ki: kp / T, load: 0.3^n}
solver: {step: 0.05, stop: 4 + L}
subsystems:
  plant:
    parameters: {lag: 1}
    inputs: [u]
    outputs: [y]
    blocks: {y: {type: fopdt, gain: 1.25, time_constant: lag, delay: L, in: u}}
blocks:
  r: {type: step, time: kp}
  e: {type: expression, value: r - y + noise + load, in: [r, y, noise]}
  u: {type: pid, kp: kp, ki: ki, in: e}
  y: {type: plant, lag: T, in: u}
  noise: {type: noise, power: 1e-5, sample_time: 0.25}
analyse: {linearise: {as: P, input: u, output: y}}
reruns: {twice: {kp: 2 * kp}}
measure: {peak: max(y) + ki, area: "iae(y, r)", other: last(twice.y), pole: max(real(P.poles))}
"""


@pytest.fixture
def reads(monkeypatch):
    """A list that grows whenever a scenario is read again for some overrides."""
    found, original = [], variants.read_plan
    monkeypatch.setattr(variants, "read_plan", lambda *x, **y: found.append(1) or original(*x, **y))
    return found


def outcome(scenario, overrides):
    try:
        return scenario.measure(overrides)
    except looplab.LooplabError as error:
        return str(error)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::looplab.LooplabWarning")
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=20)
@given(
    st.sets(st.sampled_from(["kp", "T", "L", "n", "seed", "noise.power"]), min_size=1, max_size=2),
    st.lists(st.sampled_from([1, 2, 3, 0.7, "1.5", 0, -1, 1e308, np.float64(0.9)]), min_size=4),
)
def test_a_bound_scenario_gives_what_a_new_reading_gives(load, names, values):
    scenario = load(LOOP)
    for value in [1, 3, *values[:6]]:
        overrides = dict.fromkeys(sorted(names), value)
        assert outcome(scenario, overrides) == outcome(load(LOOP), overrides)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::looplab.LooplabWarning")
@pytest.mark.parametrize(
    "settings", [{}, {"initial": "steady"}, {"solver.step": None}], ids=["step", "steady", "none"]
)
def test_reruns_are_neither_read_nor_traced(load, reads, traces, settings):
    scenario = load(LOOP, settings)
    for kp in (0.1, 0.2):
        scenario.measure({"kp": kp, "seed": 1})
    before = len(reads), len(traces)
    peaks = {scenario.measure({"kp": 0.1 * n, "seed": n})["peak"] for n in range(3, 8)}
    assert (len(peaks), len(reads), len(traces)) == (5, *before)


@pytest.mark.slow
def test_a_sweep_of_fits_is_neither_read_nor_traced_for_each_run(load, reads, traces):
    sweep = load(
        "parameters: {K: 1}\nsolver: {step: 0.1, stop: 15}\n"
        "blocks: {u: {type: step, time: 1}, y: {type: fopdt, gain: K, time_constant: 2, in: u}}\n"
        "identify: {input: u, output: y}\nsweep: {vary: {K: {from: 1, to: 2, count: 12}}}"
    ).sweep({"sweep.measure": {"gain": "fit.gain"}})
    assert sweep["gain"] == pytest.approx(sweep["K"], 1e-4)
    assert len(reads) <= 4
    assert len(traces) == 1


def test_a_number_that_another_section_uses_is_followed(load):
    scenario = load(
        "parameters: {level: 1}\nsolver: {step: 0.1, stop: 1}\n"
        "blocks: {u: {type: step}, y: {type: fopdt, gain: 2, time_constant: 1, in: u}}"
        "\nanalyse: {steady: {targets: {y: level}, free: [u]}}"
    )
    levels = [scenario.analyse({"level": level})["steady"]["u"] for level in (2, 4, 6, 8)]
    assert levels == pytest.approx([1, 2, 3, 4])


def test_an_edited_file_is_read_again(load):
    Path("u.csv").write_text("time,u\n0,1\n1,1\n")
    scenario = load(
        "parameters: {k: 1}\nsolver: {step: 1, stop: 1}\n"
        "blocks: {u: {type: file, file: u.csv}, y: {type: gain, gain: k, in: u}}"
    )
    assert [scenario.simulate({"k": k})["y"][-1] for k in (2, 3, 4)] == [2, 3, 4]
    Path("u.csv").write_text("time,u\n0,5\n1,5\n")
    assert [scenario.simulate({"k": k})["y"][-1] for k in (2, 3, 4)] == [10, 15, 20]


PLUG_IN = "parameters: {k: 1}\nsolver: {step: 1, stop: 1}\nblocks: {y: {type: own, k: k}}"


def own_block(factor):
    @dataclass(frozen=True)
    class Own(b.Block):
        inputs = ()
        k: float = b.parameter("a number")

        def output(self, x, u):
            return factor * self.k

    return Own


def test_a_plug_in_is_traced_once_until_it_is_replaced(load, traces):
    looplab.register(own_block(2))
    scenario = load(PLUG_IN)
    assert [scenario.simulate({"k": k})["y"][-1] for k in range(2, 9)] == list(range(4, 18, 2))
    assert len(traces) <= 4
    looplab.register(own_block(10))
    assert scenario.simulate({"k": 3})["y"][-1] == 30


def test_what_a_plug_in_derives_from_its_numbers_follows_them(load):
    @dataclass(frozen=True)
    class Own(b.Block):
        inputs = ()
        k: float = b.parameter("a number")

        def __post_init__(self):
            super().__post_init__()
            object.__setattr__(self, "square", self.k * self.k)

        def output(self, x, u):
            return self.square

    looplab.register(Own)
    scenario = load(PLUG_IN)
    assert [scenario.simulate({"k": k})["y"][-1] for k in (2, 3, 4, 5)] == [4, 9, 16, 25]


@pytest.mark.slow
def test_a_sweep_of_a_large_matrix_gives_the_bits_of_single_runs(load):
    size = 30
    a = np.random.default_rng(0).normal(size=(size, size)) / 6 - 2 * np.eye(size)
    text = (
        f"parameters: {{k: 1, g: 1, A: {a.tolist()}}}\nsolver: {{step: 0.1, stop: 1}}\nblocks:\n"
        f"  u: {{type: step}}\n  y: {{type: state_space, a: k * A, b: {['g'] * size}, "
        f"c: [{[1] * size}], in: u}}\nmeasure: {{end: last(y)}}\n"
    )
    for name in ("k", "g"):
        scenario = load(text + f"sweep: {{vary: {{{name}: [0.5, 0.9, 1.1]}}}}")
        singles = [scenario.measure({name: value})["end"] for value in (0.5, 0.9, 1.1)]
        assert scenario.sweep(width=1 if name == "k" else 4)["end"].tolist() == singles
        assert all(scenario._runner._models.values())
