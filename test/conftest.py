import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from prs_node.ros.local import keep_on_this_host

keep_on_this_host()  # Before anything starts ROS. Every process that a test starts inherits it.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PRS_RECORDINGS", default))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; set PRS_RECORDINGS to their folder")
    return folder


@pytest.fixture
def probe(tmp_path):
    """See `live.Probe`. Whatever the test does, no traceback may reach the node's log."""
    from live import Probe

    own = Probe(tmp_path)
    yield own
    own.close()
    assert not own.log_path.exists() or "Traceback" not in own.log, own.log
