"""Properties that hold for any diagram."""

from collections import OrderedDict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import looplab
from looplab import blocks as b
from looplab.diagrams._codegen.program import Optimisation
from looplab.diagrams._runtime import kernels as _kernels

pytestmark = pytest.mark.filterwarnings("ignore:.*(chatters|far too long)")

METHODS = ["euler", "heun", "bs3", "rk4", "dopri5", "implicit"]


def random_parts(seed):
    """Blocks that feed through read only earlier signals. The others close loops at will."""
    rng = np.random.default_rng(seed)
    some = rng.uniform
    sources = [
        lambda: b.Step(some(0, 1), some(-1, 1), some(-1, 1)),
        lambda: b.Noise(some(0, 0.05), sample_time=some(0.02, 0.3)),
        lambda: b.Expression(f"sin({some(1, 5)} * t)"),
        lambda: b.Pulse(some(0, 0.3), some(0.3, 1), some(0, 1)),
        lambda: b.Table(np.sort(some(0, 3, 5)), some(-1, 1, 5)),
    ]
    direct = [
        (1, lambda: b.Gain(some(-2, 2))),
        (2, b.Sum),
        (2, lambda: b.PController(some(0, 1), some(-1, 1))),
        (1, lambda: b.Saturation(some(-1, 0), some(0, 1))),
        (1, lambda: b.Relay(hysteresis=some(0.01, 0.2))),
        (1, lambda: b.TwoChannelRelay(phase=some(0, 1.5))),
        (1, lambda: b.PID(some(0.1, 1), some(0, 2), some(0, 0.1), 0.2, -0.6, 0.5)),
        (1, lambda: b.ZeroOrderHold(sample_time=some(0.01, 0.3))),
        (1, lambda: b.TransferFunction([some(), 1], [some(0.5, 1), 1])),
        (1, lambda: b.DeadZone(some(-0.3, 0), some(0, 0.3))),
        (1, lambda: b.RateLimiter(some(0.3, 3))),
        (1, lambda: b.Backlash(some(0.05, 0.5))),
        (1, lambda: b.Quantiser(some(0.1, 0.5))),
        (1, lambda: b.Lookup([-1, -0.2, 0.3, 1], some(-1, 1, 4))),
        (1, lambda: b.DiscretePID(some(), some(), sample_time=0.11, sample_offset=some(0, 0.2))),
        (3, lambda: b.Switch(some(-0.5, 0.5))),
        (0, lambda: b.Expression("tanh(a) * exp(-abs(c)) + (cos(a) if c > 0.1 else atan(a^3))")),
    ]
    lagging = [
        lambda: b.FOPDT(some(-1, 1), some(0.2, 2), some(0, 0.5), some(-1, 1)),
        lambda: b.Integrator(0, -1, some(0.1, 1)),
        lambda: b.UnitDelay(some(), sample_time=some(0.01, 0.3)),
        lambda: b.TransferFunction([1], [1, some(0.5, 2), 1], some(0.001, 0.04)),
    ]
    parts = {f"s{i}": (rng.choice(sources)(), {}) for i in range(2)}
    late = [f"x{i}" for i in range(rng.integers(1, 7))]
    for i in range(rng.integers(2, 9)):
        count, make = direct[rng.integers(len(direct))]
        picks = [rng.choice(["", "-"]) + name for name in rng.choice([*parts, *late], count or 2)]
        parts[f"d{i}"] = make(), picks if count else dict(zip("ac", picks, strict=True))
    parts["echo"] = b.Delay(some(0.005, 0.5), some()), [str(rng.choice([*parts]))]
    parts["lag"] = b.Sine(0.2, some(0.5, 3), bias=0.21), []
    parts["moving"] = b.VariableDelay(), [str(rng.choice([*parts])), "lag"]
    parts["demand"] = b.Sum(), [str(rng.choice([*parts])), "-valve"]
    parts["valve"] = b.Expression("clip(3 * demand, -1, 1) + tanh(demand)"), ["demand"]
    for name in late:
        parts[name] = rng.choice(lagging)(), [str(rng.choice([*parts]))]
    return parts


def build(parts):
    diagram = looplab.Diagram()
    for name, (block, inputs) in parts.items():
        if isinstance(inputs, dict):
            diagram.add(name, block, **{port: str(signal) for port, signal in inputs.items()})
        else:
            diagram.add(name, block, *map(str, inputs))
    return diagram


def table(result):
    return np.array([result[name] for name in sorted(result)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_back_ends_agree(seed, monkeypatch):
    if seed % 5 == 0:
        monkeypatch.setattr(_kernels, "_STEPS_WORTH_OPTIMISING", 0)
    diagram, options = build(random_parts(seed)), {"method": METHODS[seed % 6], "seed": seed}
    native = diagram.simulate(3, 0.02, **options)
    python = diagram.simulate(3, 0.02, backend="python", **options)
    assert (native.backend, python.backend) == ("native", "python")
    assert_allclose(table(native), table(python), atol=1e-12, rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 110))
def test_declaration_order_recording_and_saving_change_nothing(seed, tmp_path):
    parts = random_parts(seed)
    result = build(parts).simulate(3, 0.02)
    backwards = build(dict(reversed(parts.items())))
    assert_array_equal(table(backwards.simulate(3, 0.02)), table(result))
    assert_array_equal(backwards.simulate(3, 0.02, record=["x0"])["x0"], result["x0"])
    looplab.save(backwards, tmp_path / "saved.yaml", stop=3, step=0.02)
    assert_array_equal(table(looplab.load(tmp_path / "saved.yaml").simulate()), table(result))


def wrapped(parts, names, name):
    """Move some blocks into a subsystem. Its ports keep the names of the signals that cross."""

    def signals(inputs):
        return inputs.values() if isinstance(inputs, dict) else inputs

    def renamed(inputs, inside):
        def signal(text):
            bare = text.lstrip("-")
            if bare.partition(".")[0] in names:
                return text if inside else text.replace(bare, f"{name}.{bare.replace('.', '_')}")
            return text.replace(".", "_") if inside else text

        if isinstance(inputs, dict):
            return {port: signal(text) for port, text in inputs.items()}
        return list(map(signal, inputs))

    read = {text.lstrip("-") for each in names for text in signals(parts[each][1])}
    entering = sorted(text for text in read if text.partition(".")[0] not in names)
    leaving = [
        f"{each}.{port}" if isinstance(parts[each][0], b.Subsystem) else each
        for each in names
        for port in parts[each][0].output_names()
    ]
    block = b.Subsystem(
        build({each: (parts[each][0], renamed(parts[each][1], True)) for each in names}),
        inputs=[text.replace(".", "_") for text in entering],
        outputs={text.replace(".", "_"): text for text in leaving},
    )
    rest = {n: (part[0], renamed(part[1], False)) for n, part in parts.items() if n not in names}
    return rest | {name: (block, entering)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 215))
def test_wrapping_blocks_in_subsystems_changes_nothing(seed, tmp_path):
    parts, rng = random_parts(seed), np.random.default_rng(seed)
    parts["valve"] = parts["valve"][0], {"demand": "demand"}
    flat = build(parts).simulate(3, 0.02, seed=seed)
    shuffled = [str(name) for name in rng.permutation(list(parts))]
    inner, outer = shuffled[:4], shuffled[4:7]
    nested = build(wrapped(wrapped(parts, inner, "inner"), ["inner", *outer], "outer"))
    paths = {n: f"outer/inner/{n}" for n in inner} | {n: f"outer/{n}" for n in outer}
    record = [paths.get(name, name) for name in parts]
    looplab.save(nested, tmp_path / "nested.yaml", stop=3, step=0.02, seed=seed, record=record)
    saved = looplab.load(tmp_path / "nested.yaml").simulate()
    for result in (nested.simulate(3, 0.02, seed=seed, record=record), saved):
        # A loop may be opened at another of its wires, which rounds differently.
        assert_allclose([result[path] for path in record], [flat[n] for n in parts], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rk4", "implicit"])
@pytest.mark.parametrize("seed", range(6))
def test_vector_feedback_with_feed_through_agrees_with_the_matrix_exponential(seed, method):
    rng = np.random.default_rng(seed)
    n, inputs, outputs = rng.integers(1, 5, 3)
    a, into = rng.normal(size=(n, n)) - np.eye(n), rng.normal(size=(n, inputs))
    c, d = rng.normal(size=(outputs, n)), 0.3 * rng.normal(size=(outputs, inputs))
    gain, start = 0.3 * rng.normal(size=(inputs, outputs)), rng.normal(size=n)
    plant = b.StateSpace(a, into, c, d, start)
    result = build({"y": (plant, ["-u"]), "u": (b.MatrixGain(gain), ["y"])}).simulate(
        1, 0.002, method=method
    )
    seen = np.linalg.solve(np.eye(outputs) + d @ gain, c)
    exact = seen @ expm(a - into @ gain @ seen) @ start
    assert_allclose(result["y"][-1], exact.squeeze(), atol=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_linear_diagrams_agree_with_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    matrix, start = rng.normal(size=(size, size)) - np.eye(size), rng.normal(size=size)
    diagram = looplab.Diagram()
    for i in range(size):
        terms = [diagram.add(f"g{i}_{j}", b.Gain(matrix[i, j]), f"x{j}") for j in range(size)]
        diagram.add(f"x{i}", b.Integrator(start[i]), diagram.add(f"sum{i}", b.Sum(), *terms))
    result = diagram.simulate(1, 0.002)
    assert_allclose([result[f"x{i}"][-1] for i in range(size)], expm(matrix) @ start, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("level", [Optimisation.LIGHT, Optimisation.O1, Optimisation.O2])
@pytest.mark.parametrize("seed", range(300, 305))
def test_optimising_and_the_fast_path_change_no_bit(seed, level, monkeypatch):
    parts = random_parts(seed)
    parts["moving"] = b.Gain(1), ["lag"]  # a varying delay has no such loop
    parts["valve"] = b.Integrator(), ["demand"]  # nor has an algebraic loop
    diagram, method = build(parts), METHODS[seed % 5]
    python = diagram.simulate(3, 0.005, method=method, backend="python")
    monkeypatch.setattr(_kernels, "_STEPS_WORTH_OPTIMISING", 0)
    monkeypatch.setattr(_kernels, "_kernels", OrderedDict())
    monkeypatch.setattr(_kernels._Entry, "full_level", level)
    assert_array_equal(table(diagram.simulate(3, 0.005, method=method)), table(python))
    latest = next(reversed(_kernels._kernels.values()))
    assert latest.level == level
    assert "fast_path" in [function.name for function in latest.program(level).functions]
