"""The C++ `Obstacles` and the critic's arithmetic, beside the Python and under the sanitizers."""

import array
import re

import numpy as np
import pytest
import shapely
from checks import turned
from forecasting import fed, walkers
from packing import EPOCH, packed, tick_of_forecaster

from prs_node import Obstacles, PrsError
from prs_node.msg import PackedSets
from prs_node.planning.packed import Packed

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("plain")]
NAN, INF = float("nan"), float("inf")
TIMES = EPOCH + np.array([0.3, 1.0])
_SIDES = (0.2, 0.2, 0.0), (0.2, -0.2, 0.0)


def random_message(rng, dimensions=2, place=0.0, shard=0, shards=1, tracks=3):
    """Unions, skews, tied levels, footprints with and without a yaw, and steps in any order."""
    m = PackedSets(shard=shard, shards=shards, dimensions=dimensions)
    m.header.stamp.sec, m.header.frame_id = EPOCH, "/odom" if shard else "odom"
    m.level_shares.extend([0.1, 0.3, 0.6, 0.9, 0.99])
    for _ in range(3):
        steps = rng.exponential(0.5, 5) * (rng.random(5) > 0.2)
        m.levels.extend(0.1 + steps.cumsum())
    for _ in range(tracks):
        m.track_ids.append(f"{rng.choice(list('aZé'))}{rng.integers(1000)}")
        m.set_counts.append(rng.integers(1, 5))
        size = rng.random(3) * rng.integers(2)
        m.footprints.extend([*size[:2], rng.choice([NAN, rng.uniform(-4, 4)]), size[2]])
        start, velocity = place + rng.normal(size=2), rng.normal(size=2)
        stamp = EPOCH * 10**9 - int(rng.choice([0, rng.integers(10**9)]))
        for half_seconds in rng.permutation(5)[: m.set_counts[-1]].tolist():
            _add_set(rng, m, stamp, half_seconds * 5 * 10**8, start + velocity * half_seconds / 2)
    return m


def _add_set(rng, m, stamp, horizon, centre):
    own = {"stamps": stamp, "horizons": horizon, "coverages": 0.9, "margins": rng.random() / 4}
    own |= {"level_rows": rng.integers(3), "part_counts": rng.choice([1, 1, 2, 3])}
    for name, value in (own | {"guarantees": 0, "statuses": 0, "joints": 0}).items():
        getattr(m, name).append(value)
    if m.dimensions == 3:
        m.z_centres.append(z := rng.normal())
        m.z_ranges.extend([z - rng.random(), z + rng.random()])
        m.z_spreads.append(rng.uniform(0.05, 1))
    for weight in rng.dirichlet(np.ones(m.part_counts[-1])):
        root = turned(np.diag(10 ** rng.uniform(-1.3, 0, 2)), rng.uniform(0, 7))
        sides = rng.integers(3, 9)
        angles = (np.arange(sides) + 0.4 * rng.random(sides)) * 2 * np.pi / sides
        m.centres.extend(centre + rng.normal(0, 0.3, 2))
        m.weights.append(weight)
        m.spreads.extend((root.T @ root).flat[[0, 1, 3]])
        m.skews.extend(rng.uniform(-0.5, 0.5, 2) @ root)
        m.vertex_counts.append(sides)
        m.vertices.extend((2 * np.column_stack([np.cos(angles), np.sin(angles)]) @ root).flat)


def case(call, messages, points=(), times=(), radius=0.0, more=()):
    """Return one line of the driver's input."""
    words = [call, len(messages)]
    for m in messages:
        words += [m.header.stamp.sec, m.header.stamp.nanosec, f"'{m.header.frame_id}"]
        words += [m.shard, m.shards, m.dimensions, len(m.origin), *m.origin]
        words += [len(m.track_ids), *(f"'{name}" for name in m.track_ids)]
        for values in (getattr(m, name) for name in Packed._fields):
            words += [len(values), *values]
    rows = np.reshape(points, (-1, np.shape(points)[-1] or 3)).tolist()
    words += [len(rows), *(number for row in rows for number in [*row, 0][:3])]
    return " ".join(map(str, [*words, len(times), *times, radius, len(more), *more])) + "\n"


def numbers(line):
    assert not line.startswith("refused"), line
    return np.array(line.split(), float)


def calls(messages, points, times, radius, chances):
    """Yield each call as the driver's input, with a function that gives Python's answer."""
    arguments = points, times, radius
    yield case("risk", messages, *arguments), lambda o: o.risk(*arguments)
    yield case("clearance", messages, *arguments), lambda o: o.clearance(*arguments)
    for more, risk in (((), None), (chances, chances), (chances[:1], chances[0])):

        def rows(obstacles, risk=risk):
            A, b = obstacles.constraints(points[0], times, radius, risk)
            return np.dstack([A, np.zeros((*b.shape, 3 - A.shape[2])), b])

        yield case("constraints", messages, points[0], times, radius, more), rows


def test_random_scenes_give_pythons_answers(driver):
    rng, cases, expected = np.random.default_rng(0), [], []
    for trial in range(120):
        dimensions, shards, place = 2 + trial % 2, int(rng.integers(1, 4)), rng.choice([0, 5e6])
        messages = [
            random_message(rng, dimensions, place, shard, shards, rng.integers(3))
            for shard in rng.permutation(shards).tolist()
        ]
        times = EPOCH + np.array([-3, 0, 0.5, *rng.uniform(0, 2, 2), 2.2, 30])
        points = rng.normal(0, 1.5, (rng.choice([3, 80], p=[0.9, 0.1]), len(times), dimensions))
        points[..., :2] += place
        chances, obstacles = 10 ** rng.uniform(-6, -0.1, len(times)), Obstacles.from_msg(*messages)
        for text, answer in calls(messages, points, times, rng.choice([0, rng.random()]), chances):
            cases.append(text)
            expected.append(answer(obstacles).ravel())
        cases.append(case("ids", messages))
        expected.append(obstacles.track_ids + obstacles.row_ids)
    for line, wanted in zip(driver("".join(cases)), expected, strict=True):
        if isinstance(wanted, list):
            assert line.split() == wanted
        else:
            np.testing.assert_allclose(numbers(line), wanted, rtol=1e-7, atol=1e-7)
    risks = np.concatenate(expected[::6])
    assert np.mean((risks > 0.01) & (risks < 0.99)) > 0.1, "the cases must come near the objects"


def test_a_forecasters_message_gives_pythons_answers(driver):
    message = packed(tick_of_forecaster(fed(walkers(12), 16)))
    centres, times = np.reshape(message.centres, (-1, 1, 2)), 16 + np.arange(0, 5, 0.7)
    points = centres + np.random.default_rng(1).normal(0, 0.5, (len(centres), len(times), 2))
    for text, answer in calls([message], points, times, 0.3, np.full(len(times), 0.01)):
        wanted = answer(Obstacles.from_msg(message)).ravel()
        np.testing.assert_allclose(numbers(*driver(text)), wanted, rtol=1e-9, atol=1e-9)


def spoiled(rng):
    """Return the messages of two shards, with one fault or oddity."""
    dimensions = int(rng.integers(2, 4))
    messages = [random_message(rng, dimensions, 0, shard, 2, 1) for shard in range(2)]
    m, kind = messages[rng.integers(2)], rng.integers(12)
    values = getattr(m, name := rng.choice(Packed._fields))
    if kind == 0:
        setattr(m, rng.choice(["shard", "shards", "dimensions"]), int(rng.choice([0, 1, 3, 255])))
    elif kind == 1:
        m.header.frame_id = rng.choice(["map", "odom"]).item()
    elif kind == 2:
        messages[0].origin, messages[1].origin = [47.0, 8.0], [47.0, float(rng.integers(8, 10))]
    elif kind == 3 or not values:
        setattr(m, name, [values[:-1], values[:0], values + values[:1]][rng.integers(3)])
    else:
        most = 2 ** (8 * values.itemsize - values.typecode.islower()) - 1
        wrong = [0, 1, 200, most, *[-1, -most // 2] * values.typecode.islower()]
        if values.typecode in "fd":
            wrong = [0, -1, 200, NAN, INF, -INF, 1e38, 1e14, 1e-44]
        values[rng.integers(len(values))] = wrong[rng.integers(len(wrong))]
    return messages


def test_a_malformed_message_is_refused_for_pythons_cause_or_answered(driver):
    rng, cases, causes = np.random.default_rng(2), [], []
    for _ in range(400):
        messages = spoiled(rng)
        cases += [text for text, _ in calls(messages, np.ones((1, 2, 3)), TIMES, 0.3, [0.1] * 2)]
        try:
            causes += [Obstacles.from_msg(*messages) and None] * 5
        except PrsError as error:
            causes += [re.sub(r"(?<=\d),(?=\d)", "", str(error))] * 5
    for line, cause in zip(driver("".join(cases)), causes, strict=True):
        if cause is None:
            assert np.isfinite(numbers(line)).all()
        else:
            assert line.startswith("refused: ")
            assert cause.startswith(line.removeprefix("refused: "))
    assert len(set(causes)) > 30


def test_a_wrong_call_is_refused(driver):
    one, path = [random_message(np.random.default_rng(3))], np.zeros((2, 2))
    halves = [random_message(np.random.default_rng(3), shard=k, shards=2) for k in range(2)]
    halves[1].level_shares = array.array("f", [0.2, 0.3, 0.6, 0.9, 0.99])
    wrong = {
        "needs a message": case("risk", [], path, TIMES),
        "shard 1 of 2 is missing": case("risk", halves[:1], path, TIMES),
        "different level_shares": case("risk", halves, path, TIMES),
        "each path must have": case("risk", one, path[:1], TIMES),
        "the path must have": case("constraints", one, [path, path], TIMES),
        "points must be finite": case("clearance", one, path * NAN, TIMES),
        "times must be finite": case("risk", one, path, TIMES * 1e9),
        "radius must be": case("risk", one, path, TIMES, -1),
        "risk must be": case("constraints", one, path, TIMES, 0, [0.1, 1]),
    }
    for cause, line in zip(wrong, driver("".join(wrong.values())), strict=True):
        assert cause in line


def test_the_discs_cover_any_footprint_and_a_round_one_tightly(driver):
    rng, angles = np.random.default_rng(4), np.arange(16) * np.pi / 8
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    box = np.array([[0.6, 0.2], [-0.6, 0.2], [-0.6, -0.2], [0.6, -0.2]])
    shapes = [0.22 * ring, box]
    for _ in range(50):
        shapes.append(ring * rng.uniform(0.3, 1, (16, 1)) * rng.random(2) + rng.normal(0, 0.3, 2))
    lines = driver("".join(case("cover", [], shape) for shape in shapes))
    covers = [numbers(line).reshape(-1, 3) for line in lines]
    np.testing.assert_allclose(covers[0], [[0, 0, 0.22]], atol=1e-12)
    np.testing.assert_allclose(covers[1], [[x, 0, 0.08**0.5] for x in (-0.4, 0, 0.4)], atol=1e-12)
    for shape, discs in zip(shapes, covers, strict=True):
        union = shapely.union_all([shapely.Point(x, y).buffer(1.002 * r) for x, y, r in discs])
        assert union.contains(shapely.Polygon(shape))


@pytest.mark.parametrize("offsets", [[0.0], [0.3], [-0.3, 0.3]])
@pytest.mark.parametrize(("spread", "error"), [(0.15, 0.01), (3.0, 1e-6)], ids=["lattice", "exact"])
def test_rollouts_get_the_risk_of_their_discs_in_the_sets_frame(driver, offsets, spread, error):
    rng, placement = np.random.default_rng(5), (7.0, -3.0, 0.5)
    message = random_message(rng, place=placement[:2], tracks=8)
    poses = rng.normal(0, [spread, spread, 1], (2000, 3))
    step = [EPOCH, EPOCH + 0.7]
    text = case("rollouts", [message], poses, step, 0.3, [*placement, *offsets])
    places = poses[:, :1] + 1j * poses[:, 1:2] + np.exp(1j * poses[:, 2:]) * offsets
    places = complex(*placement[:2]) + np.exp(1j * placement[2]) * places
    points = np.stack([places.real, places.imag], -1)[:, :, None]
    wanted = Obstacles.from_msg(message).risk(points, [EPOCH + 0.7], 0.3).max(axis=(1, 2))
    assert np.ptp(wanted) > 0.2
    errors = np.abs(numbers(*driver(text)) - wanted)
    assert errors.mean() < error
    assert errors.max() < 20 * error, "an edge of 1 may be blurred by a part of a cell"


def test_a_tolerance_lowers_the_risk_by_no_more_than_that_for_each_object(driver):
    rng = np.random.default_rng(6)
    query = [random_message(rng, tracks=5)], rng.normal(0, 3, (2000, 2)), TIMES, 0.3
    whole, cut, refusal = driver("".join(case("risk", *query, [each]) for each in (0, 0.01, NAN)))
    lost = numbers(whole) - numbers(cut)
    assert lost.min() >= 0
    assert 1e-3 < lost.max() < 5 * 0.01
    assert "tolerance must be" in refusal


def _costs_to_go(driver, people, wall=INF, leeway=9.0, velocity=(0.0, 0.0), poses=_SIDES):
    """Return those left and right of a robot that drives along x from the origin, at 0.5 m/s."""
    m, sizes = PackedSets(shards=1, dimensions=2), np.array([0.5, 1.0, 2.0])
    m.header.stamp.sec = EPOCH
    m.level_shares.extend([0.2, 0.6, 0.999])
    m.levels.extend(sizes)
    for number, place in enumerate(people):
        m.track_ids.append(str(number))
        m.set_counts.append(2)
        m.footprints.extend([0.0] * 4)
        for seconds in (0, 6):
            own = {"stamps": EPOCH * 10**9, "horizons": seconds * 10**9, "coverages": 0.9}
            own |= {"margins": 0.25, "part_counts": 1, "weights": 1.0, "vertex_counts": 4}
            own |= dict.fromkeys(("level_rows", "guarantees", "statuses", "joints"), 0)
            for name, value in own.items():
                getattr(m, name).append(value)
            m.centres.extend(np.add(place, np.multiply(seconds, velocity)))
            m.spreads.extend([0.003, 0.0, 0.003])
            m.skews.extend([0.0, 0.0])
            m.vertices.extend([0.4, 0.4, -0.4, 0.4, -0.4, -0.4, 0.4, -0.4])
    return numbers(*driver(case("costs", [m], poses, [EPOCH], 0.3, [5.0, 0.0, leeway, wall])))


def test_the_cost_to_go_is_nothing_where_people_make_no_difference(driver):
    assert not _costs_to_go(driver, [(0.0, -6.0)]).any()
    assert not _costs_to_go(driver, [(0.0, -6.0)], wall=0.5).any()
    assert not _costs_to_go(driver, [(1.5, 0.0)], velocity=(0.0, 1.2)).any(), "gone in time"


def test_the_cost_to_go_leads_past_a_walker_on_the_near_side_unless_a_wall_is_there(driver):
    oncoming = {"people": [(3.0, -0.1)], "velocity": (-1.0, 0.0)}
    left, right = _costs_to_go(driver, **oncoming)
    assert left < right
    left, right = _costs_to_go(driver, **oncoming, wall=0.3)
    assert right < left


def test_the_cost_to_go_is_less_for_a_robot_that_has_turned_aside(driver):
    poses = [(0.0, 0.0, yaw) for yaw in (0.0, 1.0, 1.0 - 4 * np.pi, NAN)]
    ahead, turned, wound, _ = _costs_to_go(driver, [(2.4, 0.0)], velocity=(-1.0, 0.0), poses=poses)
    assert turned < ahead / 2
    assert wound == pytest.approx(turned, rel=1e-3)


def test_the_cost_to_go_leads_round_a_row_that_is_too_long_to_pass_in_time(driver):
    row = np.array([(2.0, y) for y in np.arange(-3.0, 1.1, 0.5)])
    left, right = _costs_to_go(driver, row)
    assert left + 0.5 < right
    assert (_costs_to_go(driver, row, leeway=0.5) > right + 5).all(), "that way leaves the route"


def test_the_critic_takes_only_a_whole_and_fresh_scene(driver):
    def shard(number, of=2, age=0, dimensions=2):
        message = random_message(np.random.default_rng(number), dimensions, 0, number, of)
        message.header.stamp.sec -= age
        return message

    def ask(*messages, x=0.0):
        return driver(case("rollouts", messages, [[x, 0, 0]], [EPOCH, EPOCH], 50.0, [0] * 4))[0]

    broken, aloft = shard(1), shard(0, of=1, dimensions=3)
    broken.weights[0] = NAN
    for heights in (aloft.z_ranges, aloft.z_centres):
        np.frombuffer(heights)[:] += 1000
    assert "no sets have come" in ask()
    assert "shard 1 of 2 is missing" in ask(shard(0), shard(0))
    assert "s ago" in ask(shard(0, age=2), shard(1))
    assert "s ahead" in ask(shard(0, of=1, age=-2))
    assert "malformed" in ask(shard(0), shard(1), broken)
    assert "not finite" in ask(shard(0), shard(1), x=NAN)
    assert numbers(ask(shard(7), shard(2, of=3), broken, shard(0), shard(1))) > 0.99
    assert numbers(ask(aloft)) > 0.99
