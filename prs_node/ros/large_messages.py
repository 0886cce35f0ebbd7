"""Lets the node send a crowd's sets through Fast DDS without delay.

Fast DDS passes messages on one host through a segment of 0.5 MB of shared memory. Parts of a larger
message overwrite each other there and are sent again, and meanwhile `publish` blocks.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

SEGMENT_BYTES = 16 * 2**20
"""It holds three `PackedSets` of 1,000 tracks by 30 steps."""

_LEAST_FREE = 3 * SEGMENT_BYTES  # A container often has only 64 MB, which other nodes need too.
_VARIABLES = {  # By the library's name, which changed with its version 3.
    b"/libfastdds": "FASTDDS_DEFAULT_PROFILES_FILE",
    b"/libfastrtps": "FASTRTPS_DEFAULT_PROFILES_FILE",
}
_OWN_CHOICES = *_VARIABLES.values(), "FASTDDS_BUILTIN_TRANSPORTS", "ROS_DISCOVERY_SERVER"
_OWN_FILES = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"
_PROFILE = f"""<profiles>
<transport_descriptors><transport_descriptor>
  <transport_id>large_segment</transport_id><type>SHM</type>
  <segment_size>{SEGMENT_BYTES}</segment_size>
</transport_descriptor></transport_descriptors>
<participant profile_name="large_messages" is_default_profile="true">
  <rtps><userTransports><transport_id>large_segment</transport_id></userTransports></rtps>
</participant>
</profiles>"""


@contextmanager
def large_segment() -> Iterator[None]:
    """Give the process's first node a large segment, unless the user has set up Fast DDS.

    Make the node in the block, after ROS has started.
    """
    with ExitStack() as stack:
        with suppress(OSError):  # Without /proc, /dev/shm or a temporary folder, the default stays.
            if variable := _free_variable():
                file = stack.enter_context(NamedTemporaryFile("w", suffix=".xml"))
                print(_PROFILE, file=file, flush=True)
                os.environ[variable] = file.name
                stack.callback(os.environ.pop, variable)
        yield


def _free_variable() -> str:
    """Return the variable that names the profile of the Fast DDS in use, if we may set it."""
    chosen = any(map(os.environ.get, _OWN_CHOICES)) or any(map(os.path.exists, _OWN_FILES))
    if chosen or shutil.disk_usage("/dev/shm").free < _LEAST_FREE:
        return ""
    loaded = Path("/proc/self/maps").read_bytes()
    return next((name for library, name in _VARIABLES.items() if library in loaded), "")
