"""The one-time work of streams."""

from __future__ import annotations

import math
from functools import cache

from prs_node.core import pipeline
from prs_node.core.warm_up import trial_cloud, warm_up_fit
from prs_node.records.clouds import Cloud
from prs_node.settings import Settings
from prs_node.stream.stream import Stream


def warm_up_stream(settings: Settings) -> None:
    """Get ready to follow a stream with these settings."""
    warm_up_fit(settings)
    _load_stream()


@cache
def _load_stream() -> None:
    settings = Settings(window=300)
    stream = Stream(settings)
    for count in (200, 30, 30):
        stream.add(Cloud(trial_cloud().points[:, :count]), 0.0)
        stream.issue(pipeline.run([stream.request()], settings, math.inf), 0)
