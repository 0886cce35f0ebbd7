import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))
import launching


@pytest.mark.launch_test
def generate_test_description():
    bag = Path(__file__).parents[1] / "data" / "release_0_1.mcap"
    return launching.describe("replay.launch.py", bag=str(bag), topic="/samples", loop="true")


class TestReplay(launching.Listening):
    def test_sets_come_on_the_bags_time(self):
        tick = self.first_tick_with_sets("/reachable_sets")
        assert tick.header.stamp.sec == 1
        assert tick.sets[0].sample_count == 60
