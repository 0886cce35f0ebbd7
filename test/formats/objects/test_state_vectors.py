import numpy as np
import pytest
from numpy.testing import assert_allclose
from object_lists import decoded, xyz

from benchmarks.foreign_types import store_of

NAME = "perception_msgs/msg/ObjectList"
LIST = {"perception_msgs/ObjectList": "std_msgs/Header header; Object[] objects"}
STORE = store_of(
    LIST
    | {
        "perception_msgs/Object": "uint64 id; State state; State[] state_history",
        "perception_msgs/State": "std_msgs/Header header; uint8 model_id; "
        "float64[] continuous_state; float64[] continuous_state_covariance; "
        "Class[] classifications; Reference reference_point",
        "perception_msgs/Class": "uint8 PEDESTRIAN=1; uint8 CAR=4; uint8 type; float64 probability",
        "perception_msgs/Reference": "geometry_msgs/Vector3 translation_to_geometric_center",
    }
)
STATES = {
    16: [10, 20, 1, 5, 1, 0, 0, np.pi / 2, 0, 3, 4, 1.5],
    17: [10, 20, 1, 5, 1, 0, 0, 0, 0, np.pi / 2, 0, 0, 0, 4, 3, 1.5],
}


def read(model, values, variances=(), **others):
    covariance = np.diag(variances).ravel()
    state = {"model_id": model, "continuous_state": values, **others}
    members = [{"id": 7, "state": state | {"continuous_state_covariance": covariance}}]
    return decoded(NAME, members, store=STORE).objects


@pytest.mark.parametrize("model", STATES)
def test_the_model_says_where_each_part_is(model):
    classes = [{"type": 1, "probability": 0.2}, {"type": 4, "probability": 0.8}]
    rear_axle = {"translation_to_geometric_center": xyz(1.5, 0, 0.5)}
    variances = 1.0 + np.arange(len(STATES[model]))
    found = read(
        model, STATES[model], variances, classifications=classes, reference_point=rear_axle
    )
    assert (found.ids, found.labels) == (["7"], ["car"])
    assert_allclose(found.positions, [[10, 21.5, 1.5]])
    assert_allclose(found.footprints(), [[np.pi / 2, 4, 3]])
    assert_allclose(found.velocities, [[-1, 5, 0]])
    assert_allclose(found.covariances[0, :2, :2], np.diag([1, 2]))


def test_a_yaw_that_is_marked_as_unset_gives_a_disc():
    found = read(16, STATES[16], [-1.0] * 12)
    assert_allclose(found.footprints(), [[np.nan, 5 / 2**0.5, 5 / 2**0.5]])
    assert np.isnan(found.velocities).all()


def test_another_model_gives_its_position_alone():
    found = read(99, STATES[17])
    assert (found.positions.tolist(), found.sizes.any()) == ([[10, 20, 1]], False)
    assert np.isnan(found.velocities).all()


def test_another_package_of_the_same_name_is_read_as_any_unknown_type():
    store = store_of(LIST | {"perception_msgs/Object": "geometry_msgs/Point position"})
    found = decoded(NAME, [{"position": xyz(1, 2)}], store=store).objects
    assert found.positions.tolist() == [[1, 2, 0]]
