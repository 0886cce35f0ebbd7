"""The live node under strain: more tracks than it can serve, and many lifecycle cycles."""

from __future__ import annotations

import numpy as np
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState

from benchmarks.common import print_table
from benchmarks.rig import Rig, megabytes, node_under, stamp_of_first_set
from prs_node.formats.messages.tracks import encode_tracks
from prs_node.msg import TrackArray
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running

_TRACKS, _RATE, _SECONDS, _CYCLES = 4096, 20, 20, 200
_CYCLE = (
    Transition.TRANSITION_DEACTIVATE,
    Transition.TRANSITION_CLEANUP,
    Transition.TRANSITION_CONFIGURE,
    Transition.TRANSITION_ACTIVATE,
)


def run() -> None:
    """Print the figures."""
    with running(keep_on_this_host()):
        rig = Rig(kind=TrackArray)
        rows = (row(rig) for row in (_overload_row, _cycles_row))
        print_table("The node under strain", ("what", "measured", "target"), rows)


def _overload_row(rig: Rig) -> list[str]:
    rng, ids = np.random.default_rng(0), [str(number) for number in range(_TRACKS)]
    places = rng.uniform(0, 500, (_TRACKS, 2))
    messages = [
        encode_tracks(0, "map", ids, places + rng.normal(0, 0.02, places.shape)) for _ in range(7)
    ]
    with node_under(rig, horizon=1.0):
        sent = rig.load(messages, _RATE, _SECONDS)
        ages = [at - stamp for at, data in rig.ticks if (stamp := stamp_of_first_set(data))]
        rig.listen(2.1)
        skipped = int(rig.report.get("dropped: messages skipped", 0))
    first, last = (np.median(half) for half in np.array_split(ages, 2))
    text = f"data {first:.2f} s old, later {last:.2f} s; {skipped} of {sent} messages skipped"
    return [f"{_TRACKS:,} tracks at {_RATE} Hz", text, "the age does not grow"]


def _cycles_row(rig: Rig) -> list[str]:
    client, sizes = rig.create_client(ChangeState, "prs_node/change_state"), []
    with node_under(rig, input_type="prs_node/msg/TrackArray") as pid:
        rig.until(client.service_is_ready)
        for _ in range(_CYCLES):
            for number in _CYCLE:
                answer = client.call_async(ChangeState.Request(transition=Transition(id=number)))
                rig.until(answer.done)
                assert answer.result().success
            sizes.append(megabytes(pid))
    text = f"{sizes[9]:.0f} MB after 10, and {sizes[-1] / sizes[9]:.2f} times that at the end"
    return [f"{_CYCLES} lifecycle cycles", text, "flat"]
