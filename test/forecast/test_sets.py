"""The form of the results."""

import numpy as np
import pytest
import shapely
from checks import assert_valid
from forecasting import area, fed, walkers
from hypothesis import given
from hypothesis import strategies as st

from prs_node import Forecaster, PrsError
from prs_node.forecast.model.polygons import is_sound, scores_of
from prs_node.forecast.outlines import Placed, write
from prs_node.records import SetArrays
from prs_node.settings import ForecastSettings

UTM = np.array([6.5e5, 6.4e6])


def outline(centre, faces, size):
    sets, one = SetArrays.blank(1, 1, len(faces)), np.zeros(1, np.int64)
    part = np.array([centre]), faces[None], sets.parts[0].copy()
    write(
        Placed(sets.sets.copy(), one, np.ones(1), np.arange(2), *part),
        sets,
        one,
        np.array([[*size, 0]]),
        one,
    )
    return sets.result(0)


@given(
    st.integers(0, 2**32),
    st.integers(3, 16),
    st.floats(-3, 3),
    st.sampled_from([0.0, 7e6]),
    st.tuples(st.floats(0, 20), st.floats(0, 3), st.one_of(st.just(np.nan), st.floats(-4, 4))),
)
def test_an_outline_is_its_part_grown_by_the_footprint(seed, sides, power, offset, size):
    random = np.random.default_rng(seed)
    turns = (np.arange(sides) + random.uniform(-0.2, 0.2, sides)) / sides
    faces = np.exp(2j * np.pi * turns) / 10**power
    faces = (faces.real + 0.2j * faces.imag) * np.exp(1j * seed)
    bare, grown = (outline(offset + 1j, faces, each) for each in ((0.0, 0.0, 0.0), size))
    for result in (bare, grown):
        object.__setattr__(result, "method", "descent")
        assert_valid(result, sides)
    corners = bare.polygons[0].vertices @ [1, 1j]
    np.testing.assert_allclose(scores_of(corners - offset - 1j, faces), 1, rtol=1e-4)
    yaws = np.linspace(0, np.pi, 9) if np.isnan(size[2]) else np.array([size[2]])
    body = np.outer(
        np.exp(1j * yaws), [a * size[0] + 1j * b * size[1] for a in (-1, 1) for b in (-1, 1)]
    )
    points = (corners[:, None] + body.ravel() / 2).ravel()
    polygon = grown.polygons[0]
    assert (np.column_stack([points.real, points.imag]) @ polygon.A.T <= polygon.b + 1e-7).all()


def test_a_long_box_in_a_small_askew_set_gets_its_own_rectangle():
    faces = np.exp(0.25j * np.pi * np.arange(1, 8, 2)) / (0.1 / np.sqrt(2))  # A diamond.
    bus = outline(5 + 1j, faces, (12.0, 2.5, 0.0))
    assert bus.area == pytest.approx(12.2 * 2.7)


def test_unsound_faces_are_known():
    square = np.array([1, 1j, -1, -1j])
    assert is_sound(np.append(square, 0))
    for faces in (square[:3], square[::-1], np.tile(square, 2), np.insert(square, 1, 0.1 + 0.1j)):
        assert not is_sound(faces)


@pytest.mark.parametrize(
    "settings", [{}, {"sides": 3}, {"sides": 7, "max_polygons": 3}, {"solver": "box"}]
)
@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_objects_that_never_err_get_sound_sets_far_from_the_origin(settings, speed):
    forecaster, starts = Forecaster(horizon=1.0, **settings), UTM + 5 * np.arange(40).reshape(20, 2)
    for tick in range(30):
        forecaster.observe(1.7e9 + tick / 2, range(20), np.add(starts, [speed * tick / 2, 0]))
    for k, result in enumerate(forecaster.predict(3), 30):
        assert_valid(result, settings.get("sides", 4))
        assert result.status == "ok"
        assert 1e-6 < result.area < 0.05
        assert result.contains(starts[3] + [speed * k / 2, 0])


def test_margin_and_footprint_grow_the_sets():
    crowd = walkers(0, cars=10)
    forecaster, frame = fed(crowd, 12), crowd.step()
    forecaster.observe(*frame[:4], sizes=frame.sizes, yaws=frame.yaws)
    results = []
    for change in ({"footprint": False}, {"footprint": False, "margin": 0.4}, {}):
        forecaster.configure(ForecastSettings(horizon=2.0, step=1.0, **change))
        results.append(forecaster.predict("0")[0])
    bare, padded, whole = results
    np.testing.assert_allclose(padded.polygons[0].b, bare.polygons[0].b + 0.4)
    assert padded.margin == 0.4
    nose = 2.24 * np.array([np.cos(frame.yaws[0]), np.sin(frame.yaws[0])])
    assert whole.to_shapely().contains(shapely.Polygon(bare.polygons[0].vertices + nose))


def test_issue_gives_the_same_sets_and_the_present_and_changes_nothing():
    crowd, twin = walkers(12), fed(walkers(12), 12)
    forecaster = Forecaster(horizon=2.0, step=1.0)
    for frame in crowd.frames(12):
        forecaster.observe(*frame[:4])
        forecaster.issue()
        issued = forecaster.issue(present=True)
    assert repr(forecaster.audit()) == repr(twin.audit())
    assert issued.track_ids == sorted(frame.ids)
    assert issued.horizons.tolist() == [0, 1, 2]
    assert (issued.stamps == frame.stamp).all()
    for t, name in enumerate(issued.track_ids):
        present, *later = (issued.sets.result(3 * t + k, name) for k in range(3))
        assert later == twin.predict(name) == twin.predict_all()[name]
        assert_valid(present)
        assert present.contains(frame.positions[int(name)] + [[0.03, 0], [0, -0.03]]).all()
        np.testing.assert_array_equal(forecaster.trails()[name][-1], frame.positions[int(name)])


def test_a_shard_follows_all_tracks_and_serves_its_own():
    forecaster = Forecaster(horizon=2.0, step=1.0)
    forecaster.serve(lambda name: int(name) % 2 == 0)
    fed(walkers(6), 10, forecaster)
    assert forecaster.issue().track_ids == ["0", "2", "4"]
    assert forecaster.audit().tracks == 6
    assert forecaster.audit().built_in.horizons[0].outcomes == 3 * 22


def test_tracks_are_forgotten_and_what_was_learned_stays_until_a_reset():
    crowd = walkers()
    forecaster = fed(crowd, 10)
    forecaster.forget(3)
    with pytest.raises(PrsError, match="unknown track '3'"):
        forecaster.predict(3)
    forecaster.expire(14.0)
    assert len(forecaster.track_ids) == 29
    forecaster.expire(16.0)
    assert forecaster.predict_all() == {}
    assert forecaster.audit().built_in.horizons[1].lost == 30 * 5
    forecaster.forget_tracks()
    assert fed(crowd, 0.8, forecaster).predict(0)[0].status == "ok"
    forecaster.reset()
    assert fed(crowd, 0.8, forecaster).predict(0)[0].status == "few_samples"


def test_new_settings_keep_the_horizons_that_remain():
    forecaster = fed(walkers(), 20)
    before = forecaster.predict(0)
    forecaster.configure(ForecastSettings(horizon=3.0, step=1.0))
    *kept, new = forecaster.predict(0)
    assert (kept, new.status) == (before, "few_samples")
    forecaster.configure(ForecastSettings(horizon=2.0, step=1.0, coverage=0.5, sides=5))
    after = forecaster.predict(0)[1]
    assert_valid(after, 5)
    assert (after.status, after.coverage) == ("ok", 0.5)
    assert after.area < 0.6 * before[1].area


def test_settings_that_change_and_change_back_lose_no_outcome(monkeypatch):
    crowd, twin = walkers(), fed(walkers(), 24)
    forecaster = fed(crowd, 20)
    with monkeypatch.context() as patch:  # A search for shapes would stall the ticks.
        patch.setattr("prs_node.forecast.model.shape.shape_of", None)
        for change in ({"coverage": 0.999, "sides": 7}, {"step": 0.3, "window": 50}, {}):
            forecaster.configure(ForecastSettings(**{"horizon": 2.0, "step": 1.0, **change}))
            assert_valid(forecaster.predict(0)[-1], 7)
    assert forecaster.predict(0)[1].status == "ok"
    assert area(fed(crowd, 4, forecaster)) < 1.15 * area(twin)
    kept, all_ = (each._state.built_in.groups.residuals for each in (forecaster, twin))
    assert sum(ring.count for ring in kept) == sum(ring.count for ring in all_)


def test_horizons_no_longer_in_use_make_room_for_new_ones():
    crowd = walkers(5)
    forecaster = fed(crowd, 4, horizon=1.0, step=0.01)
    forecaster.configure(ForecastSettings(horizon=1.3, step=0.013))
    assert {each.status for each in forecaster.predict(0)[10:19]} == {"few_samples"}
    assert {each.status for each in fed(crowd, 20, forecaster).predict(0)} == {"ok"}


def test_settings_that_do_nothing_to_forecasts_are_named():
    with pytest.warns(UserWarning, match="do not use bandwidth, solver minlp"):
        Forecaster(solver="minlp", bandwidth=5)
