"""The picture of a layout."""

from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.collections import PathCollection
from scipy import sparse

from qap_heuristics import Grid, Instance, Sites, Tree
from qap_runner.instances import Problem
from qap_runner.report.picture.drawing import layout_figure, write_picture
from qap_runner.report.picture.estimate import estimated
from qap_runner.report.picture.flows import flows_of
from qap_runner.report.picture.lines import along, routes
from qap_runner.report.picture.positions import oriented, positions_of
from qap_runner.report.picture.sheet import sheet_of
from qap_runner.results.assignment import Result

CORNERS = np.array([[0, 0], [30, 0], [0, 20], [30, 20]])
FLOW = np.array([[0, 8, 0, 0], [0, 0, 2, 0], [0, 0, 0, 0], [-4, 0, 0, 0]])


def square(**fields):
    return Problem("a", Instance(FLOW, Sites(CORNERS)), coordinates=CORNERS, **fields)


def texts(path):
    return [element.text for element in ElementTree.parse(path).findall(".//{*}text")]


def test_names_stay_text(tmp_path):
    names = ("</text><script>&", r"$\frac{a}{$", "急诊室 Хирургия", "a\x00\x1b\u202e\udc80\nb")
    write_picture(Result.of(square(facilities=names), np.arange(4)), tmp_path / "a.svg", print)
    assert {*names[:3], "a???? b"} <= set(texts(tmp_path / "a.svg"))


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_a_letter_that_no_font_has_is_reported_until_one_is_installed(
    tmp_path, monkeypatch, name, magic
):
    manager, rare, said = font_manager.fontManager, "\N{MATHEMATICAL FRAKTUR CAPITAL A}", []
    installed, stix = [], font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(manager, "ttflist", [f for f in manager.ttflist if f.name == "DejaVu Sans"])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    result = Result.of(square(facilities=("Ж", rare, "c", "d")), np.arange(4))
    for _ in range(2):
        write_picture(result, tmp_path / name, said.append)
        installed.append(str(stix))
    assert (tmp_path / name).read_bytes().startswith(magic)
    assert [f"no installed font has {rare}," in note for note in said] == [True]


def test_lines_join_the_names_of_their_facilities_at_widths_that_follow_the_amounts():
    figure = layout_figure(Result.of(square(facilities=tuple("ABCD")), np.array([2, 0, 3, 1])))
    (axes,) = figure.axes
    at = {text.get_text(): np.array(text.get_position()) for text in axes.texts}
    lines = next(one for one in axes.collections if isinstance(one, PathCollection))
    widths = {}
    for path, width in zip(lines.get_paths(), lines.get_linewidths(), strict=True):
        ends = (min("ABCD", key=lambda k: np.hypot(*(at[k] - end))) for end in path.vertices[::2])
        widths["".join(sorted(ends))] = 8 * width / max(lines.get_linewidths())
    assert widths == pytest.approx({"AB": 8, "BC": 2, "AD": 4})
    assert (at["C"] - at["B"]) / (at["D"] - at["B"])[0] == pytest.approx([1, 2 / 3])


def test_a_line_goes_round_the_labels_between_its_ends():
    rooms = np.array([(x, y) for y in (0, 15) for x in (0, 20, 40)])
    problem = Problem("a", Instance(np.ones((6, 6)), Sites(rooms)), coordinates=rooms)
    sheet = sheet_of(problem, rooms, [np.arange(6)])
    pairs = np.array(list(combinations(range(6), 2)))
    for pair, points in zip(pairs, along(routes(sheet, 0, pairs), 200), strict=True):
        beneath = (np.abs(points[:, None] - sheet.middles[0]) < sheet.boxes[0] / 2).all(axis=2)
        assert np.flatnonzero(beneath.any(axis=0)).tolist() == pair.tolist()


def test_the_commands_draw_before_and_after_and_own_up_to_estimated_positions(
    qap, write_instance, tmp_path
):
    flow, distance = write_instance("a", n=5)
    (tmp_path / "today.sln").write_text("0 1 2 3 4")
    options = ("--start", tmp_path / "today.sln", "--plot", tmp_path / "a.svg")
    result = qap("solve", tmp_path / "a.dat", *options, "-o", tmp_path / "a.sln")
    cost = (tmp_path / "a.sln").read_text().split()[1]
    before = f"Before: cost {(flow * distance).sum()}"
    said = texts(tmp_path / "a.svg")
    assert {before, f"After: cost {cost}, optimal (proven)"} <= set(said)
    assert result.stdout.splitlines()[-1] in said
    assert "Positions are estimated from the distances" in " ".join(said)
    qap("check", tmp_path / "a.dat", tmp_path / "a.sln", *options)
    assert {before, f"After: cost {cost}"} <= set(texts(tmp_path / "a.svg"))


@pytest.mark.parametrize(("source", "swapped"), [("a.dat", True), ("flow.csv", False)])
def test_a_file_with_its_distances_first_is_drawn_the_other_way_round(source, swapped):
    rng = np.random.default_rng(0)
    instance = Instance(Grid((3, 4)), rng.integers(0, 9, (12, 12)))
    problem = Problem("a", instance, source=source)
    problem = replace(problem, stated=replace(problem.model, start=np.arange(12)))
    given = Result.of(problem, rng.permutation(12))
    drawn, positions = oriented(given)
    assert (drawn.cost, drawn.saving) == (given.cost, given.saving)
    assert (positions.error < 0.01) == ("first matrix" in positions.remark) == swapped


@pytest.mark.parametrize("n", [30, 1000])
@pytest.mark.parametrize(("metric", "order"), [("manhattan", 1), ("euclidean", 2)])
def test_positions_are_recovered_from_a_table_of_distances(n, metric, order):
    sites = Sites(np.random.default_rng(0).random((n, 2)) * (50, 30), metric)
    table = Instance(np.eye(n), sites).distance
    points, error = estimated(table)
    apart = np.linalg.norm(points[:, None] - points, order, axis=2)
    assert np.abs(apart * table.sum() / apart.sum() - table).sum() < 0.02 * table.sum()
    assert error < 0.02


@pytest.mark.parametrize(
    "distance",
    [
        np.zeros((1, 1)),
        np.zeros((6, 6)),
        np.ones((6, 6)),
        -np.arange(36).reshape(6, 6) * 1e200,
        np.kron(1 - np.eye(2), np.ones((3, 3))),
        sparse.eye_array(6, k=1),
        Tree((2, 1, 3), (9, 5, 1)),
        Sites(np.zeros((6, 2))),
        Sites(np.arange(6)),
        Sites(np.arange(24).reshape(6, 4)),
    ],
    ids=range(10),
)
def test_every_name_has_a_place_of_its_own_however_odd_the_distances(distance):
    n = distance.n if hasattr(distance, "n") else distance.shape[0]
    names = tuple(f"Facility {k}" for k in range(n))
    coordinates = getattr(distance, "points", None)
    problem = Problem(
        "a", Instance(np.eye(n, k=1), distance), facilities=names, coordinates=coordinates
    )
    sheet = sheet_of(problem, positions_of(problem).points, [np.arange(n)])
    (middles,), (boxes,) = sheet.middles, sheet.boxes
    assert np.isfinite(middles).all()
    for a, b in combinations(range(n), 2):
        assert (np.abs(middles[a] - middles[b]) >= (boxes[a] + boxes[b]) / 2).any()
    drawn = layout_figure(Result.of(problem, np.arange(n)))
    assert set(names) <= {text.get_text() for text in drawn.axes[0].texts}


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_largest_flows_are_drawn_with_the_users_sign(form):
    flow = np.random.default_rng(0).normal(size=(600, 600))
    flows = flows_of(Problem("a", Instance(form(-flow), Grid(600)), maximize=True))
    both = flow + flow.T
    assert (flows.count, flows.added) == (600 * 599 // 2, True)
    assert (flows.amounts == both[*flows.ends.T]).all()
    assert (np.abs(flows.amounts) == np.sort(np.abs(np.triu(both, 1)), axis=None)[-2400:]).all()


def test_a_large_layout_is_drawn_without_tables_or_names():
    instance = Instance(sparse.eye_array(6000, k=1), Grid((60, 100)))
    coordinates = np.c_[np.divmod(np.arange(6000), 100)][:, ::-1]
    drawn = layout_figure(
        Result.of(Problem("a", instance, coordinates=coordinates), np.arange(6000))
    )
    assert "There is no room for names." in [text.get_text() for text in drawn.axes[0].texts]
