import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))
import launching


@pytest.mark.launch_test
def generate_test_description():
    return launching.describe("demo.launch.py", namespace="demo")


class TestDemo(launching.Listening):
    def test_the_fan_gets_a_set(self):
        tick = self.first_tick_with_sets("/demo/reachable_sets")
        assert (tick.header.frame_id, tick.sets[0].track_id) == ("map", "demo")
