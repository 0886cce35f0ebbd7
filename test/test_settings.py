import numpy as np
import pytest

from prs_node import PrsError
from prs_node.settings import NodeSettings, Settings


@pytest.mark.parametrize(
    ("name", "value", "valid"),
    [
        ("coverage", 1, "above 0 and below 1"),
        ("coverage", float("nan"), "above 0"),
        ("coverage", "0.9", "a number"),
        ("sides", 2, "from 3 to 16"),
        ("sides", 4.5, "whole number"),
        ("sides", [4], "whole number"),
        ("max_polygons", True, "whole number"),
        ("solver", "best", "anytime, minlp, descent, box"),
        ("adapt", "no", "true or false"),
        ("time_budget", -1, "from 0"),
        ("shard", 1, "from 0 to shards - 1"),
        ("default_frame", "", "printable"),
    ],
)
def test_a_wrong_value_gets_the_name_and_what_is_valid(name, value, valid):
    with pytest.raises(PrsError, match=f"{name} must be .*{valid}"):
        NodeSettings.of({name: value})


def test_a_misspelt_name_gets_a_hint():
    with pytest.raises(PrsError, match="did you mean coverage"):
        Settings.of({"covrage": 0.9})


def test_numbers_take_their_settings_type():
    settings = NodeSettings.of({"rate": 10, "sides": np.float32(5), "joint": np.True_})
    assert [type(each) for each in (settings.rate, settings.sides, settings.joint)] == [
        float,
        int,
        bool,
    ]
