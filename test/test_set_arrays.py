"""The dense result type, and the labels of a result."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from checks import PATIENT, cloud

from prs_node import Estimator, ReachableSet, fit
from prs_node.core import pipeline
from prs_node.core.requests import FitRequest
from prs_node.core.samples import clean
from prs_node.records import SECOND, SetArrays
from prs_node.settings import Settings

KINDS = {"sides": 3, "max_polygons": 2}, {"sides": 9}, {"margin": 0.5}


def arrays(settings):
    request = FitRequest(clean(cloud("two modes").T))
    return pipeline.run([request], Settings(**settings, **PATIENT), np.inf).sets


def test_joining_slicing_and_taking_keep_every_set():
    expected = [fit(cloud("two modes"), **settings, **PATIENT) for settings in KINDS]
    joined = SetArrays.concatenate([arrays(settings) for settings in KINDS])
    assert joined.edges.shape == (3, 2, 9)
    assert joined.results() == expected
    assert joined[1:].results() == expected[1:]
    assert joined[::-2].results() == expected[::-2]
    assert joined.take([2, 2, 0]).results() == [expected[2], expected[2], expected[0]]
    assert joined.result(-1) == joined.padded(8, 16).result(2) == expected[2]
    assert joined.copy_of(1).results() == expected[1:2]
    assert joined.used_edges.sum() == sum(len(p.b) for each in expected for p in each.polygons)
    assert SetArrays.concatenate([]).results() == joined[:0].results() == []
    with pytest.raises(IndexError):
        joined.result(3)


def test_a_result_has_its_labels_and_does_not_change_with_the_arrays():
    own = arrays({})
    own.sets["stamp"], own.sets["horizon"], own.sets["z_range"] = 7 * SECOND, SECOND // 2, (1, 2)
    result = own.result(0, "ann")
    before = result.to_dict()
    own.edges["offset"] = 0
    assert (result.track_id, result.stamp, result.horizon) == ("ann", 7, 0.5)
    assert result.z_range == (1, 2)
    assert result.to_dict() == before == json.loads(json.dumps(before, allow_nan=False))
    assert not result.polygons[0].b.flags.writeable


def test_labels_have_defaults_and_are_left_out_of_json_and_of_equality():
    result = fit(cloud(), **PATIENT)
    assert ReachableSet(*list(vars(result).values())[:12]).to_dict() == result.to_dict()
    assert not {"track_id", "stamp", "horizon", "z_range"} & result.to_dict().keys()
    assert replace(result, track_id="a", stamp=3.0) == result != replace(result, z_range=(0, 1))
    assert replace(result, z_range=(0, math.inf)).to_dict()["z_range"] == [0, None]


def test_an_estimate_has_the_stamp_of_its_newest_samples():
    estimator = Estimator(**PATIENT)
    for stamp in (10.0, 10.5, 10.25):
        estimator.add(cloud(count=100), stamp=stamp)
    assert estimator.estimate().stamp == 10.5
