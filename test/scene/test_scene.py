import numpy as np
import pytest
from checks import PATIENT, cloud
from scipy.stats import multivariate_normal

from prs_node import fit, fit_many
from prs_node.errors import InputError
from prs_node.limits import MAX_SETS
from prs_node.records import SECOND, DecodedMessage, DecodedSamples
from prs_node.scene import admission
from prs_node.scene.scene import Scene
from prs_node.scene.shards import shard_of
from prs_node.settings import NodeSettings


def make(**settings):
    return Scene(NodeSettings.of({**PATIENT, **settings}))


def batch(track="a", horizon=0, samples=None, replace=True, **more):
    samples = cloud(count=200) if samples is None else samples
    return DecodedSamples(track, horizon, replace, samples.T.copy(), **more)


def send(scene, seconds, *batches, stamp=None, frame="map"):
    now = round(seconds * SECOND)
    message = DecodedMessage(now if stamp is None else round(stamp * SECOND), frame, batches)
    try:
        return [error.reason for error in scene.receive(message, now).errors]
    except InputError as error:
        return [error.reason]


def sets(scene, seconds):
    return scene.tick(round(seconds * SECOND)).results()


def test_sets_are_keyed_and_ordered_by_track_and_horizon():
    scene = make()
    send(scene, 1, batch("b"), batch("a", 2), batch("a", 1))
    assert scene.tick(SECOND).keys() == [("a", 1), ("a", 2), ("b", 0)]
    assert sets(scene, 1)[0] == fit(cloud(count=200), **PATIENT)


@pytest.mark.parametrize(
    ("update", "replace", "count"),
    [("auto", True, 200), ("auto", False, 300), ("replace", False, 200), ("accumulate", True, 300)],
)
def test_update_modes(update, replace, count):
    scene = make(update=update, window=300)
    for seconds in (1, 2):
        send(scene, seconds, batch(replace=replace))
    assert sets(scene, 2)[0].sample_count == count


def test_a_replacing_batch_is_used_whole_and_later_samples_join_it():
    scene = make(window=150)
    send(scene, 1, batch())
    assert sets(scene, 1)[0].sample_count == 200
    send(scene, 2, batch(samples=cloud(count=5), replace=False))
    assert sets(scene, 2)[0].sample_count == 150


def test_a_set_goes_stale_and_is_then_forgotten():
    scene = make()
    send(scene, 10, batch())
    statuses = [[each.status for each in sets(scene, t)] for t in (10.9, 10.9, 11.1, 14.9, 15.1)]
    assert statuses == [["ok"], ["ok"], ["stale"], ["stale"], []]


def test_forget_after_zero_keeps_the_set():
    scene = make(forget_after=0)
    send(scene, 1, batch())
    assert [each.status for each in sets(scene, 1e6)] == ["stale"]


def test_a_zero_stamp_means_on_arrival():
    scene = make()
    send(scene, 7, batch(), stamp=0)
    assert sets(scene, 7.5)[0].stamp == 7


def test_an_older_cloud_never_replaces_a_newer_one():
    scene = make()
    send(scene, 10, batch())
    assert send(scene, 10.1, batch(samples=cloud(count=50)), stamp=9.9) == ["out of order"]
    assert sets(scene, 10.2)[0].sample_count == 200


def test_late_samples_still_accumulate():
    scene = make()
    send(scene, 10, batch(replace=False))
    assert send(scene, 10.1, batch(replace=False), stamp=9.9) == []
    (tracked,) = sets(scene, 10.2)
    assert (tracked.stamp, tracked.sample_count) == (10, 400)


@pytest.mark.parametrize("replace", [True, False])
def test_stamps_that_start_over_are_followed(replace):
    scene = make()
    send(scene, 10, batch(replace=replace), stamp=2e9)
    assert send(scene, 11.5, batch(samples=cloud(count=50), replace=replace)) == []
    (tracked,) = sets(scene, 11.5)
    assert (tracked.stamp, tracked.sample_count) == (11.5, 50)


def test_another_frame_is_dropped_while_sets_live():
    scene = make()
    send(scene, 1, batch())
    sets(scene, 1)
    with pytest.raises(InputError, match=r"other frame.*'odom'.*'map'"):
        scene.receive(DecodedMessage(0, "odom", [batch("b")]), 2 * SECOND)
    assert sets(scene, 9) == []
    assert send(scene, 9, batch("b"), frame="odom") == []


def test_a_bad_batch_harms_no_other_nor_its_own_set():
    scene = make()
    send(scene, 1, batch("a"))
    before = sets(scene, 1)[0]
    bad = batch("a", weights=-np.ones(200)), batch("b", samples=np.empty((0, 2)))
    assert send(scene, 1.5, *bad, batch("c")) == ["bad weights", "no samples"]
    assert [each.track_id for each in sets(scene, 1.5)] == ["a", "c"]
    assert sets(scene, 1.5)[0] == before


def test_a_flood_of_new_tracks_pushes_out_no_live_set():
    scene, few = make(solver="box"), cloud(count=3)
    send(scene, 1, batch("first"))
    refused = send(scene, 1, *(batch(str(i), samples=few) for i in range(MAX_SETS + 9)))
    assert refused == ["too many sets"] * 10
    assert send(scene, 1, batch("first")) == []
    assert len(sets(scene, 1)) == MAX_SETS


def test_the_limit_on_all_samples_frees_up_again(monkeypatch):
    monkeypatch.setattr(admission, "MAX_SCENE_SAMPLES", 500)
    scene = make()
    assert send(scene, 1, batch("a"), batch("b"), batch("c"), batch("a")) == ["too many samples"]
    sets(scene, 1)
    sets(scene, 9)
    assert send(scene, 9, batch("c"), batch("d")) == []


def test_sets_left_with_a_box_are_finished_on_a_later_tick():
    scene = make(time_budget=1e-9)
    send(scene, 1, batch())
    assert sets(scene, 1)[0].method == "box"
    scene.settings = NodeSettings.of(PATIENT)
    assert sets(scene, 1)[0].method == "descent"


def test_joint_certifies_each_tracks_steps_together():
    scene, steps = make(joint=True), [cloud(seed=seed) for seed in range(3)]
    mixed = [batch(track, h, step) for h, step in enumerate(steps) for track in "ab"]
    assert send(scene, 1, *mixed, batch("c", 0), batch("c", 1, steps[0])) == ["unequal lengths"]
    found = sets(scene, 1)
    assert found == 2 * fit_many(steps, joint=True, **PATIENT)
    assert scene.tick(SECOND).sets.sets["joint"].all()
    send(scene, 1.1, batch("a", 0), batch("a", 1))
    assert scene.tick(11 * SECOND // 10).sets.sets["joint"].tolist() == [
        True,
        True,
        False,
        True,
        True,
        True,
    ]


def test_parts_keep_their_order_while_a_cloud_is_replaced():
    scene, sides = make(max_polygons=2), set()
    for seed in range(30):
        samples = cloud("normal", 400, seed) + np.resize([[0, 9], [0, -9]], (400, 2))
        send(scene, seed, batch(samples=samples))
        sides.add(tuple(p.vertices[0, 1] > 0 for p in sets(scene, seed)[0].polygons))
    assert len(sides) == 1


@pytest.mark.parametrize("coverage", [0.5, 0.9, 0.999])
@pytest.mark.parametrize(
    "covariance", [[[4, 1.9], [1.9, 1]], [[1e-8, 0], [0, 1e-8]], [[1, 0], [0, 0]]]
)
def test_a_gaussian_gets_its_coverage(covariance, coverage):
    scene, mean = make(coverage=coverage), np.array([[5e5, -3.0]])
    send(scene, 1, batch(samples=mean, covariance=np.array(covariance, float)))
    fresh = multivariate_normal(mean[0], covariance, allow_singular=True, seed=0).rvs(1_000_000)
    error = 3 * np.sqrt(coverage * (1 - coverage) / len(fresh))
    held = sets(scene, 1)[0].contains(fresh).mean()
    assert held >= coverage - error
    if np.linalg.det(covariance):
        assert held <= coverage + error + 0.02 * (1 - coverage)
    else:
        assert sets(scene, 1)[0].area < 1e-4


def test_shards_split_the_tracks_by_a_fixed_hash():
    assert shard_of("123456789", 1000) == 0xCBF43926 % 1000
    tracks, served = [f"person {i}" for i in range(30)], []
    for shard in range(3):
        scene = make(shard=shard, shards=3)
        send(scene, 1, *map(batch, tracks))
        served += [each.track_id for each in sets(scene, 1)]
    assert sorted(served) == sorted(tracks)


def test_new_settings_apply_to_the_samples_already_there():
    scene = make()
    send(scene, 1, batch("a"), batch("b", replace=False))
    sets(scene, 1)
    scene.configure(NodeSettings.of({**PATIENT, "coverage": 0.5, "window": 120, "grid": 32}))
    found = [(each.coverage, each.sample_count) for each in sets(scene, 1)]
    assert found == [(0.5, 200), (0.5, 120)]


@pytest.mark.parametrize("unnamed", [0, 1])
def test_a_message_without_a_frame_is_in_the_sets_frame(unnamed):
    scene = make()
    for number in range(3):
        assert send(scene, 1 + number, batch(), frame="" if number == unnamed else "odom") == []
    assert scene.tick(3 * SECOND).frame_id == "odom"
