import gc
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from numpy.testing import assert_array_equal

import looplab
from looplab._cli import main
from looplab.blocks._registry import BLOCK_TYPES
from looplab.identification._method import METHODS
from looplab.scenarios._plugins import LOADED

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# By default the collector takes a twentieth of the time, mostly to walk the imported modules.
gc.set_threshold(50_000)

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
