"""Properties that hold for any diagram."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import looplab
from looplab import blocks as b
from looplab.diagrams import _kernels

pytestmark = pytest.mark.filterwarnings("ignore:.*chatters")

METHODS = ["euler", "heun", "bs3", "rk4", "dopri5"]


def random_parts(seed):
    """Blocks that feed through read only earlier signals. The others close loops at will."""
    rng = np.random.default_rng(seed)
    some = rng.uniform
    sources = [
        lambda: b.Step(some(0, 1), some(-1, 1), some(-1, 1)),
        lambda: b.Noise(some(0, 0.05), sample_time=some(0.02, 0.3)),
        lambda: b.Expression(f"sin({some(1, 5)} * t)"),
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


@pytest.mark.parametrize("seed", range(60))
def test_back_ends_agree(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(_kernels, "_STEPS_WORTH_OPTIMISING", 0)
    diagram, options = build(random_parts(seed)), {"method": METHODS[seed % 5], "seed": seed}
    native = diagram.simulate(3, 0.02, **options)
    python = diagram.simulate(3, 0.02, backend="python", **options)
    assert (native.backend, python.backend) == ("native", "python")
    assert_allclose(table(native), table(python), atol=1e-12, rtol=0)


@pytest.mark.parametrize("seed", range(100, 110))
def test_declaration_order_recording_and_saving_change_nothing(seed, tmp_path):
    parts = random_parts(seed)
    result = build(parts).simulate(3, 0.02)
    backwards = build(dict(reversed(parts.items())))
    assert_array_equal(table(backwards.simulate(3, 0.02)), table(result))
    assert_array_equal(backwards.simulate(3, 0.02, record=["x0"])["x0"], result["x0"])
    looplab.save(backwards, tmp_path / "saved.yaml", stop=3, step=0.02)
    assert_array_equal(table(looplab.load(tmp_path / "saved.yaml").simulate()), table(result))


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
