import gc
from functools import cache
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
import typer.main
from hypothesis import settings
from numpy.testing import assert_array_equal

import looplab
from looplab._cli import main
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.diagrams._runtime import model
from looplab.identification._method import METHODS
from looplab.scenarios._plugins import LOADED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# By default the collector takes a twentieth of the time, mostly to walk the imported modules.
gc.set_threshold(50_000)
# Typer would make every command's parser anew for each call, which outlasts most commands.
typer.main.get_command = cache(typer.main.get_command)

SHARED = Path(__file__).resolve().parents[2] / "shared"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def shared():
    """The public measurements and cases, which are not part of the project."""
    if not (SHARED / "cases.json").exists():
        pytest.skip("there is no folder of public files beside the project")
    return SHARED


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder. Plug-ins that a test registers are forgotten after it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    for registry in (BLOCK_TYPES, METHODS):
        monkeypatch.setattr(registry, "_plugins", dict(registry.all()))
    LOADED.clear()
    return tmp_path


@pytest.fixture
def cli(folder, capsys):
    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def quick_figures(monkeypatch):
    """Figures are still drawn and saved, but without the layout, which costs more than both."""
    from matplotlib.figure import Figure

    savefig = Figure.savefig

    def without_layout(figure, *arguments, **options):
        figure.set_layout_engine(None)
        savefig(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", without_layout)


@pytest.fixture
def load(folder):
    def from_text(text, overrides=None):
        Path("loop.yaml").write_bytes(text.encode() if isinstance(text, str) else text)
        return looplab.load("loop.yaml", overrides)

    return from_text


@pytest.fixture
def refusal(load):
    def message(text, overrides=None):
        with pytest.raises(looplab.InputError) as caught:
            load(text, overrides)
        return str(caught.value)

    return message


@pytest.fixture
def traces(monkeypatch):
    """A list that grows whenever a diagram is traced. No earlier model is kept."""
    found, original = [], model.trace
    monkeypatch.setattr(model, "_built_in_models", model.ModelCache())
    monkeypatch.setattr(model, "trace", lambda *x, **y: found.append(1) or original(*x, **y))
    return found


@pytest.fixture(params=["native", "python"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def wire():
    """Make a diagram from name=block or name=(block, input, ...)."""

    def diagram(**parts):
        result = looplab.Diagram()
        for name, part in parts.items():
            result.add(name, *(part if isinstance(part, tuple) else (part,)))
        return result

    return diagram


@pytest.fixture(autouse=True, scope="session")
def _own_kernel_cache(tmp_path_factory):
    """The tests neither read nor fill the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOOPLAB_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_windows():
    import matplotlib

    matplotlib.use("agg")


@pytest.fixture
def assert_same():
    """Of two sweeps: the columns in their order and to the bit, and the warnings."""

    def check(sweep, expected):
        assert list(sweep) == list(expected)
        for name in expected:
            assert_array_equal(sweep[name], expected[name], name, strict=True)
        assert sweep.warnings == expected.warnings

    return check


@pytest.fixture(scope="session")
def assert_tidy():
    """Of a drawing's SVG: boxes apart, wires square, clear of boxes, and never on one another."""

    def points(shape):
        if shape.tag.endswith("circle"):
            x, y, r = (float(shape.get(key)) for key in ("cx", "cy", "r"))
            return [(x - r, y - r), (x + r, y + r)]
        return [tuple(map(float, pair.split(","))) for pair in shape.get("points").split()]

    def bounds(corners):
        xs, ys = zip(*corners, strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def overlap(a, b):
        return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]

    def check(svg):
        root = ElementTree.fromstring(svg)
        boxes, frames, pieces, texts = [], [], [], []
        for group in root.iterfind("{*}g"):
            name, shapes, kind = group[0].text or "", group[1:], group.get("class")
            for text in group.iterfind("{*}text"):
                x, y, size = (float(text.get(key)) for key in ("x", "y", "font-size"))
                end = x + float(text.get("textLength", size / 3))
                texts.append((kind, text.text, (x, y - 0.6 * size, end, y)))
            if kind == "wire":
                pieces += [(name, bounds(pair)) for pair in pairwise(points(shapes[0]))]
            elif shapes and not shapes[0].tag.endswith("text"):
                (frames if kind == "frame" else boxes).append((name, bounds(points(shapes[0]))))
        page = 0, 0, float(root.get("width")), float(root.get("height"))
        everything = [each[-1] for each in (*boxes, *frames, *pieces, *texts)]
        assert (
            bounds([page[:2], page[2:], *(c for r in everything for c in (r[:2], r[2:]))]) == page
        )
        assert [(a, b) for a, b in combinations(boxes, 2) if overlap(a[1], b[1])] == []
        assert [
            each for each in pieces if each[1][0] < each[1][2] and each[1][1] < each[1][3]
        ] == []
        assert [(p, b) for p in pieces for b in boxes if overlap(p[1], b[1])] == []
        for name, frame in frames:
            others = (e for e in (*boxes, *pieces) if not e[0].startswith(f"{name}/"))
            assert [each for each in others if overlap(each[1], frame)] == []
        for (one, a), (other, b) in combinations(pieces, 2):
            shared = min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])
            assert min(shared) < 0 or max(shared) == 0, (one, other, a, b)
        assert [(t, p) for t in texts for p in pieces if overlap(t[2], p[1])] == []
        assert [
            (t, b) for t in texts for b in boxes if t[0] != "block" and overlap(t[2], b[1])
        ] == []

    return check
