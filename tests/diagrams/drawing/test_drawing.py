"""Drawings are judged by their SVG, as a viewer gets it."""

import re
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import matplotlib
import networkx as nx
import numpy as np
import pytest
from PIL import Image

import looplab
from looplab import blocks as b
from looplab.diagrams._drawing.formulas import term
from looplab.diagrams._drawing.scene import Text


def groups(svg, kind):
    found = ElementTree.fromstring(svg).iterfind(f"{{*}}g[@class='{kind}']")
    return [(group[0].text or "", group[1:]) for group in found]


def points(shape):
    if shape.tag.endswith("circle"):
        x, y, r = (float(shape.get(key)) for key in ("cx", "cy", "r"))
        return np.array([[x - r, y - r], [x + r, y + r]])
    return np.array([pair.split(",") for pair in shape.get("points").split()], dtype=float)


def centres(svg):
    outlines = {name: points(shapes[0]) for name, shapes in groups(svg, "block")}
    return {name: (each.min(axis=0) + each.max(axis=0)) / 2 for name, each in outlines.items()}


def spelt(shapes):
    text = "".join(shape.text for shape in shapes if shape.tag.endswith("text"))
    return text.replace("\N{MINUS SIGN}", "-")


def connections(svg):
    """Who feeds whom, read from the lines alone: a wire joins another only at a dot."""
    outlines = [(name, points(shapes[0])) for name, shapes in groups(svg, "block")]
    wires = [(points(shapes[0]), shapes) for _, shapes in groups(svg, "wire")]

    def touches(corners, point):
        return ((corners.min(axis=0) - 1 <= point) & (point <= corners.max(axis=0) + 1)).all()

    def block_at(point):
        return next((name for name, corners in outlines if touches(corners, point)), None)

    graph = nx.Graph()
    for number, (line, shapes) in enumerate(wires):
        has_dot = any(shape.tag.endswith("circle") for shape in shapes)
        assert has_dot == (block_at(line[0]) is None)
        graph.add_node(number)
        for other, (trunk, _) in enumerate(wires if has_dot else ()):
            if any(touches(trunk[k : k + 2], line[0]) for k in range(len(trunk) - 1)):
                graph.add_edge(number, other)
    found = []
    for net in nx.connected_components(graph):
        [source] = filter(None, (block_at(wires[number][0][0]) for number in net))
        found += [(source, block_at(wires[number][0][-1])) for number in net]
    return {(source, target) for source, target in found if target}


@pytest.fixture
def loop(wire):
    """It is declared backwards, since the order never matters."""
    return wire(
        sensor=(b.TransferFunction([1], [0.1, 1]), "y"),
        y=(b.TransferFunction([2, 1], [1, 0, -4.5], delay=3), "drive"),
        drive=(b.Sum(), "load", "u"),
        load=b.Step(time=5),
        u=(b.Gain(4), "e"),
        e=(b.Sum(), "-sensor", "r"),
        r=b.Step(),
    )


def test_a_loop_is_laid_out_as_in_a_textbook(loop, assert_tidy):
    svg = loop.draw().to_svg()
    assert_tidy(svg)
    at = centres(svg)
    xs, ys = np.array([at[name] for name in ("r", "e", "u", "drive", "y")]).T
    assert (np.diff(xs) > 0).all()
    assert np.ptp(ys) < 1e-9
    assert at["load"][1] < ys[0] < at["sensor"][1]
    assert at["e"][0] < at["sensor"][0] < at["y"][0] + 50


def test_blocks_have_their_shapes_and_wires_their_names_and_signs(loop):
    svg = loop.draw().to_svg()
    blocks, wires = dict(groups(svg, "block")), groups(svg, "wire")
    assert blocks["e"][0].tag.endswith("circle")
    assert len(points(blocks["u"][0])) == 3
    assert spelt(blocks["y"]) == "(2s+1)e-3ss2-4.5"
    written = {
        name: spelt(s for n, shapes in wires if n == name for s in shapes) for name in blocks
    }
    assert (written["r"], written["sensor"], written["y"]) == ("+r", "-sensor", "y")
    for _, (line, *marks) in wires:
        [head] = (mark for mark in marks if mark.tag.endswith("polygon"))
        assert np.abs(points(head)[0] - points(line)[-1]).sum() <= 1


def test_each_feedback_of_a_sum_comes_from_underneath_without_crossing(wire, assert_tidy):
    svg = wire(
        u=b.Step(),
        force=(b.Sum(), "-damper", "u", "-spring"),
        v=(b.Integrator(), "force"),
        x=(b.Integrator(), "v"),
        damper=(b.Gain(2), "v"),
        spring=(b.Gain(3), "x"),
    )
    svg = svg.draw().to_svg()
    assert_tidy(svg)
    at, lines = centres(svg), {name: points(shapes[0]) for name, shapes in groups(svg, "wire")}
    assert at["x"][1] < at["damper"][1] < at["spring"][1]
    assert lines["spring"][-1][0] < lines["damper"][-1][0]
    assert all(lines[name][-1][1] < lines[name][-2][1] for name in ("spring", "damper"))


def test_an_observer_runs_forwards_and_the_plants_output_leaves_the_drawing(wire, assert_tidy):
    diagram = wire(
        r=b.Step(),
        u=(b.Sum(), "r", "-feedback"),
        y=(b.FOPDT(1, 2), "u"),
        gap=(b.Sum(), "y", "-x_hat"),
        rate=(b.Sum(), "u", "gap"),
        x_hat=(b.Integrator(), "rate"),
        feedback=(b.Gain(2), "x_hat"),
    )
    svg = diagram.draw().to_svg()
    assert_tidy(svg)
    at, wires = centres(svg), groups(svg, "wire")
    assert at["rate"][0] < at["x_hat"][0]
    assert at["rate"][1] == at["x_hat"][1] < at["feedback"][1]
    assert [name for name, _ in wires].count("y") == 2
    assert "hat</text>" not in svg


def random_diagram(chance, count, ports=(), nests=False):
    names = [chance.choice(["b", "y", "a longer name "]) + str(k) for k in range(count)]
    diagram, wanted = looplab.Diagram(), set()
    for name in names:
        block, inputs = chance.choice(
            [
                (b.Sum(), chance.randint(1, 5)),
                (b.Product(), 2),
                (b.Gain(2), 1),
                (b.FOPDT(1, 2, 3, label="some words to show"), 1),
                (b.Step(), 0),
                (b.Mux(), chance.randint(1, 4)),
                (b.Switch(), 3),
                (b.Demux(parts=2), 1),
                (b.PController(1), 2),
            ]
        )
        if nests and chance.random() < 0.4:
            inner, _ = random_diagram(chance, 2, ("p", "q"))
            outputs = {port: chance.choice([*inner.blocks, "p"]) for port in "ab"}
            block, inputs = b.Subsystem(inner, inputs=["p", "q"], outputs=outputs), 2
        sources = chance.choices([*names, *ports], k=inputs)
        forms = chance.choices(["{}", "{}", "-{}", "{}.1"], k=inputs)
        diagram.add(name, block, *map(str.format, forms, sources))
        wanted |= {(source, name) for source in sources}
    return diagram, wanted


@pytest.fixture
def one_attempt(monkeypatch):
    monkeypatch.setattr("looplab.diagrams._drawing.layout._STEPS_TO_IMPROVE", 0)


@pytest.mark.slow
@pytest.mark.usefixtures("one_attempt")
@pytest.mark.parametrize("seed", range(16))
def test_any_tangle_is_tidy_and_shows_its_true_wiring(seed, assert_tidy):
    diagram, wanted = random_diagram(Random(seed), 1 + seed // 2, nests=seed % 4 == 0)
    svg = diagram.draw().to_svg()
    assert_tidy(svg)
    # A sum of many inputs is several circles of one name.
    assert {(a, z) for a, z in connections(svg) if a != z} == {(a, z) for a, z in wanted if a != z}
    if seed % 4 == 0:
        assert_tidy(diagram.draw(open=True).to_svg())


def test_a_block_opens_and_a_part_is_drawn_alone(loop, wire, assert_tidy):
    inner = wire(lag=(b.FOPDT(2, 4, 1), "flow"))
    loop.add("tank", b.Subsystem(inner, inputs=["flow"], outputs=["lag"]), "u")
    assert "tank/lag" not in centres(loop.draw().to_svg())
    assert "tank/lag" in centres(loop.draw(open=True).to_svg())
    svg = loop.draw(open="tank/lag", only="tank").to_svg()
    assert_tidy(svg)
    assert [name for name, _ in groups(svg, "frame")] == ["tank", "tank/lag"]
    assert sorted(spelt(shapes) for _, shapes in groups(svg, "block")) == [
        "",
        "0.25",
        "1s",
        "2",
        "e-s",
    ]


@pytest.mark.parametrize(
    "formula, shown",
    [
        ("a - (b - c)", "a-(b-c)"),
        ("a / (b * c)", "a/(bc)"),
        ("a / b * c", "(a/b)c"),
        ("-(a + b) * 2", "-(a+b)·2"),
        ("(-a) ^ 2 - -b", "(-a)2+b"),
        ("a * -b", "-ab"),
        ("(a if a < b else c) + 1", "(aifa<belsec)+1"),
        ("not (a and b or c)", "not((aandb)orc)"),
        ("(a + b) % c", "(a+b)modc"),
        ("mass * tau_i * x[0] / 2.5e-7", "mass·τi·x[0]/(2.5\N{MULTIPLICATION SIGN}10-7)"),
    ],
)
def test_a_formula_keeps_its_meaning(formula, shown):
    text = "".join(mark.text for mark in term(formula).box().marks if isinstance(mark, Text))
    assert text.replace("\N{MINUS SIGN}", "-") == shown


@pytest.mark.parametrize(
    "block, shown",
    [
        (b.FOPDT(-2, 3, 4, unstable=True), "-2e-4s3s-1"),
        (b.SOPDT(2, 3, damping=0.5, lead=4), "2(4s+1)32s2+2·0.5·3s+1"),
        (b.ZeroPoleGain([-1], [0, 0, 2], gain=5), "5(s+1)s2(s-2)"),
        (b.LeadLag(2, 3), "2s+13s+1"),
        (b.DiscreteTransferFunction([1, 0], [1, -0.5], sample_time=1), "zz-0.5"),
        (b.DiscreteIntegrator(method="trapezoid", sample_time=1), "Ts(z+1)2(z-1)"),
        (b.DiscreteIntegrator(method="backward", sample_time=1), "Tszz-1"),
        (b.PID(kp=2, ti=3, td=4), "PID2(1+13s+4s)"),
        (b.PID(kp=0, ki=-3), "I-3s"),
    ],
)
def test_a_block_shows_its_transfer_function(wire, block, shown):
    """A fraction is spelt as its top and then its bottom."""
    svg = wire(u=b.Step(), y=(block, "u")).draw().to_svg()
    assert spelt(dict(groups(svg, "block"))["y"]) == shown


def test_users_text_stays_text(wire, folder):
    label = "</text><b>&amp;$x^$\x00\ud800"
    drawing = wire(u=b.Step(label=label)).draw()
    [(_, shapes)] = groups(drawing.to_svg(), "wire")
    assert spelt(shapes) == "</text><b>&amp;$x^$u"
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        drawing.save("u.png")
    width = float(ElementTree.fromstring(drawing.to_svg()).get("width"))
    with Image.open("u.png") as picture:
        assert picture.width == pytest.approx(2.5 * width, abs=1)
        assert picture.convert("L").getextrema()[0] < 60


@pytest.mark.parametrize(
    "name, start", [("a.svg", b"<svg"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")]
)
def test_only_an_unedited_drawing_is_replaced(name, start, wire, folder):
    first, second, file = wire(u=b.Step()).draw(), wire(u=b.Clock()).draw(), Path(name)
    first.save(name)
    before = file.read_bytes()
    second.save(name)
    assert file.read_bytes().startswith(start)
    assert file.read_bytes() != before
    first.save(name)
    assert file.read_bytes() == before
    file.write_bytes(edited := before[:20] + b" " + before[20:])
    with pytest.raises(looplab.InputError, match="exists already"):
        second.save(name)
    assert file.read_bytes() == edited


@pytest.mark.parametrize(
    "options, words",
    [
        ({"only": ["sensr"]}, "no block 'sensr' to draw. Did you mean 'sensor'?"),
        ({"open": "u"}, "no block 'u' with parts to show"),
    ],
)
def test_a_wrong_name_is_refused(loop, options, words):
    with pytest.raises(looplab.InputError, match=re.escape(words)):
        loop.draw(**options)


def test_a_notebook_shows_a_diagram_unless_it_is_half_built_or_huge(loop, wire):
    assert loop._repr_svg_() == loop.draw()._repr_svg_()
    assert wire(y=(b.Gain(2), "u"))._repr_svg_() is None
    assert wire(**{f"u{k}": b.Step() for k in range(301)})._repr_svg_() is None
