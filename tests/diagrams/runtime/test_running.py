"""The grid, the result, failures and limits."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from looplab import Diagram, InputError, LooplabWarning, SimulationError
from looplab.blocks import (
    FOPDT,
    PID,
    Bioreactor,
    Clock,
    Constant,
    Delay,
    Expression,
    Gain,
    Integrator,
    Noise,
    Relay,
    Saturation,
    Step,
    Sum,
    ZeroOrderHold,
)
from looplab.diagrams._figures.thinning import thinned
from looplab.diagrams._runtime import simulation as _simulation


@pytest.mark.parametrize(
    "stop, step, times",
    [
        (0.4, 0.1, [0, 0.1, 0.2, 0.3, 0.4]),
        (0.25, 0.1, [0, 0.1, 0.2, 0.25]),
        (0.1 + 0.2, 0.1, [0, 0.1, 0.2, 0.1 + 0.2]),
        (1, 5, [0, 1]),
        (1, 1 / 3, [0, 1 / 3, 2 / 3, 1]),
    ],
)
def test_rows_stand_at_whole_steps_and_at_the_stop(wire, stop, step, times):
    assert wire(now=Clock()).simulate(stop, step)["now"].tolist() == times


def test_result_finds_a_signal_under_any_of_its_names(wire):
    result = wire(d=Constant(0.3), x=(Bioreactor(), "d")).simulate(1, 0.5)
    assert result.names == ("d", "x", "x.substrate")
    assert result["x"][0] == result["x.biomass"][0] == result["x.0"][0] != result["x.1"][0]
    assert "x.biomass" in result
    assert "z" not in result
    with pytest.raises(KeyError, match=r"Did you mean 'x\.substrate'"):
        result["x.substrat"]


@pytest.mark.slow
def test_plot_has_labelled_panels(wire):
    loop = wire(u=Step(label="cost in $ and $x^$", unit="V"), y=(FOPDT(1, 1), "u"))
    figure = loop.simulate(1, 0.1).plot(["u", "y"], "u")
    figure.canvas.draw()
    assert [len(axes.lines) for axes in figure.axes] == [2, 1]
    assert figure.axes[1].get_ylabel().split() == ["cost", "in", "$", "and", "$x^$", "[V]"]
    assert figure.axes[1].get_xlabel() == "time"
    pyplot.close(figure)


def test_thinning_for_a_plot_keeps_every_peak():
    values = np.zeros(1_000_003)
    values[[12_345, 777_777, 1_000_001]] = 1, -1, 2
    kept = thinned(np.arange(len(values), dtype=float), values)[0]
    assert len(kept) < 10_000
    assert {0, 12_345, 777_777, 1_000_001, 1_000_002} <= set(kept)


@pytest.mark.parametrize("lag", [2, 0.002])
def test_without_a_step_one_is_found(wire, lag):
    result = wire(u=Step(0.013), y=(FOPDT(1, lag), "u")).simulate(10)
    assert result.error_estimate <= 1e-6
    assert_allclose(result["y"], -np.expm1(-np.maximum(result.time - 0.013, 0) / lag), atol=1e-6)


@pytest.mark.slow
def test_a_result_that_never_settles_says_so(wire):
    loop = wire(u=Expression("cos(5*t)"), y=(Integrator(), "u"))
    with pytest.warns(LooplabWarning, match="has not settled"):
        loop.simulate(100, method="euler", record="y")


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.1, None])
def test_divergence_names_the_block_and_the_time(wire, backend, step):
    loop = wire(
        u=Step(), plant=(FOPDT(1, 1, unstable=True), "u"), after=(Saturation(0, 1), "plant")
    )
    with pytest.raises(SimulationError, match=r"'plant' stopped being finite.*diverges") as caught:
        loop.simulate(1000, step, backend=backend, record=["after"])
    # The sum of two stages' rates is the first number to overflow.
    assert caught.value.time == pytest.approx(np.log(np.finfo(float).max / 2), abs=0.5)


@pytest.mark.parametrize(
    "reader",
    [Gain(1), Integrator(), Relay(), Saturation(-1, 1), Delay(5), ZeroOrderHold(sample_time=0.5)],
    ids=lambda block: type(block).__name__,
)
def test_no_block_swallows_an_undefined_value(wire, backend, reader):
    loop = wire(root=Expression("sqrt(0.97 - t)"), y=(reader, "root"))
    with pytest.raises(SimulationError, match=r"'root' .* it takes sqrt\(-") as caught:
        loop.simulate(2, 0.1, backend=backend, record=["y"])
    assert 0.97 <= caught.value.time <= 1


def test_a_failure_behind_noise_is_traced(wire):
    loop = wire(
        n=Noise(1, sample_time=0.1), bad=(Expression("log(n)"), "n"), y=(Integrator(), "bad")
    )
    with pytest.raises(SimulationError, match=r"'bad' .* log\(-"):
        loop.simulate(10, 0.1)


def test_all_wiring_faults_come_at_once(wire):
    loop = wire(u=(Step(), "y"), y=(Gain(1), "uu"), z=Gain(1), w=(Gain(1), "u", "y"), s=Sum())
    with pytest.raises(InputError) as caught:
        loop.simulate(1, 0.1)
    assert [problem.path[1] for problem in caught.value.problems] == ["u", "y", "z", "w", "s"]


def test_an_algebraic_loop_is_named_in_order(wire):
    loop = wire(
        r=Step(), a=(Sum(), "r", "b"), c=(Gain(2), "a"), b=(PID(0.5, 1), "c"), d=(Gain(1), "b")
    )
    with pytest.raises(InputError, match="algebraic loop a -> c -> b -> a is singular"):
        loop.simulate(1, 0.1)


def test_integral_control_of_a_static_process_is_no_loop(wire):
    loop = wire(r=Step(), e=(Sum(), "r", "-y"), u=(PID(0, 1, upper=5), "e"), y=(Gain(2), "u"))
    assert loop.simulate(1, 0.01)["y"][-1] == pytest.approx(1 - np.exp(-2))


@pytest.mark.parametrize("name", ["t", "time", "a.b", "-a", "=1+1", "", "a,b", "u"])
def test_bad_and_repeated_names_are_refused(wire, name):
    with pytest.raises(InputError, match="name"):
        wire(u=Step()).add(name, Step())


def test_limits_refuse_at_once(wire):
    for loop, step, words in [
        (wire(u=Step()), 1e-12, "1e\\+13 steps"),
        (wire(u=Step()), 1e-7, "Record fewer signals"),
        (wire(n=Noise(1, sample_time=1e-12)), 1, "'n': a sample_time of 1e-12"),
        (wire(d=(Delay(1e-12), "d")), 1, "'d': a delay of 1e-12"),
        (Diagram(), 1, "no blocks"),
    ]:
        with pytest.raises(InputError, match=words):
            loop.simulate(10, step)


@pytest.mark.slow
def test_a_long_chain_needs_no_recursion():
    chain = Diagram()
    chain.add("g0", Clock())
    for i in range(1, 2001):
        chain.add(f"g{i}", Gain(-1), f"g{i - 1}")
    chain.add("y", Delay(0.5), "g2000")
    assert chain.simulate(1, 0.25, record=["y"])["y"].tolist() == [0, 0, 0, 0.25, 0.5]


def test_progress_rises_to_one(wire):
    shares = []
    wire(u=Step(), y=(FOPDT(1, 1), "u")).simulate(100, 0.01, progress=shares.append)
    assert len(shares) > 1
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_without_llvmlite_python_runs_and_says_so(wire, monkeypatch):
    monkeypatch.setattr(_simulation, "native_is_available", lambda: False)
    with pytest.warns(LooplabWarning, match="llvmlite"):
        assert wire(u=Step()).simulate(1, 1).backend == "python"


def test_generated_code_holds_no_name_of_the_user(wire, backend):
    loop = wire(secret_name=Step(label="secret label"), y=(FOPDT(1, 1), "secret_name"))
    source = loop.source(backend=backend)
    assert "compute_rates" in source
    assert "secret" not in source


@pytest.mark.parametrize("every", [1, 7, 100, 10**9])
def test_a_thinned_run_keeps_its_steps_and_its_last_row(wire, every):
    diagram = wire(u=Step(0.013), y=(FOPDT(1, 2, 0.3), "u"))
    whole, thinned = diagram.simulate(1.005, 0.01), diagram.simulate(1.005, 0.01, every=every)
    rows = sorted({*range(0, 101, every), 101})
    assert thinned.time.tolist() == whole.time[rows].tolist()
    assert thinned["y"].tolist() == whole["y"][rows].tolist()
