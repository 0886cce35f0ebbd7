import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from prs_node.ros.local import keep_on_this_host

keep_on_this_host()  # Before anything starts ROS. Every process that a test starts inherits it.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):  # /clock and /tf know no namespace.
    os.environ["ROS_DOMAIN_ID"] = str(1 + (os.getppid() * 8 + int(worker[2:])) % 100)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what starts ROS, and begin with the builds, so that no process is left waiting."""
    for item in items:
        if "probe" in item.fixturenames:
            item.add_marker("dds")
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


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
