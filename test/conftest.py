import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Set before anything starts ROS, and inherited by every process that a test starts.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)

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
