"""Each public name has a docstring with its parameters, its result and an example that runs."""

import ast
import doctest
import inspect
import re
import textwrap
from functools import cached_property

import pytest
from matplotlib import pyplot

import looplab
from looplab.blocks import Block
from looplab.blocks._core.parameters import parameters_of

PACKAGES = [looplab.blocks, looplab.diagrams, looplab.identification, looplab.scenarios]
PUBLIC = {f"{x.__name__}.{name}": getattr(x, name) for x in PACKAGES for name in x.__all__}
PUBLIC = {name: each for name, each in PUBLIC.items() if name != "looplab.blocks.Value"}  # a union


def is_block(value):
    return inspect.isclass(value) and issubclass(value, Block)


def members(cls):
    """Its public methods and properties, but for those that only override a documented one."""
    inherited = {name for base in cls.__mro__[1:] if base in PUBLIC.values() for name in dir(base)}
    for base in (each for each in cls.__mro__ if each.__module__.startswith("looplab")):
        for name, member in vars(base).items():
            function = getattr(member, "fget", getattr(member, "__func__", member))
            function = member.func if isinstance(member, cached_property) else function
            if inspect.isfunction(function) and name[0] != "_" and name not in inherited:
                inherited.add(name)
                yield name, function


CLASSES = {name: each for name, each in PUBLIC.items() if inspect.isclass(each)}
DOCUMENTED = PUBLIC | {
    f"{path}.{name}": function for path, cls in CLASSES.items() for name, function in members(cls)
}


def written_docstring(value):
    """As it stands in the source. A dataclass makes one up, and a class may inherit one."""
    definition = ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]
    return ast.get_docstring(definition) or ""


def section(docstring, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", docstring)
    return found[1] if found else ""


def lacks(value):
    """What the docstring of a function or class leaves out."""
    docstring = written_docstring(value)
    missing = [] if docstring else ["a docstring"]
    if inspect.isfunction(value):
        signature = inspect.signature(value)
        wanted = [name for name in signature.parameters if name not in ("self", "cls")]
        if wanted and signature.return_annotation not in (None, "None"):
            missing += [] if section(docstring, "Returns") else ["Returns"]
    elif is_block(value):  # each parameter has its description beside it
        return missing + [name for name, x in parameters_of(value).items() if not x.description]
    else:
        wanted = [name for name in getattr(value, "__dataclass_fields__", ()) if name[0] != "_"]
    entries = section(docstring, "Parameters") + section(docstring, "Attributes")
    heads = " ".join(line.partition(":")[0] for line in re.findall(r"(?m)^\S.*", entries))
    return missing + [name for name in wanted if name not in re.findall(r"\w+", heads)]


def test_what_a_docstring_lacks_is_seen():
    from dataclasses import dataclass

    @dataclass
    class Undocumented:
        field: int

    def function(first, second) -> int:
        """Add.

        Parameters
        ----------
        first : int
            It goes with second.
        """

    assert lacks(Undocumented) == ["a docstring", "field"]
    assert lacks(function) == ["Returns", "second"]


@pytest.mark.slow
@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_gives_the_parameters_and_the_result(name):
    assert lacks(DOCUMENTED[name]) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example(name):
    assert ">>> " in section(written_docstring(PUBLIC[name]), "Examples")


@pytest.mark.slow
@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("name", [n for n, x in DOCUMENTED.items() if ">>> " in (x.__doc__ or "")])
def test_an_example_prints_what_it_shows(name):
    """An example imports all that it uses, so that it can be pasted."""
    example = doctest.DocTestParser().get_doctest(
        DOCUMENTED[name].__doc__, {"__name__": "__main__"}, name, None, None
    )
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    failed = runner.run(example, out=report.append).failed
    pyplot.close("all")
    assert not failed, "".join(report)
