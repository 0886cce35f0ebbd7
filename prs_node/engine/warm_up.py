"""The one-time work of everything that a node may come to need."""

from __future__ import annotations

from typing import Any

from prs_node.core.warm_up import warm_up_core
from prs_node.engine.views import VIEWS
from prs_node.forecast.warm_up import warm_up_forecasts
from prs_node.formats.messages.encode import encode_sets
from prs_node.formats.messages.objects import lists
from prs_node.formats.messages.packed import encode_packed
from prs_node.planning.warm_up import warm_up_planning
from prs_node.records import Tick
from prs_node.settings import NodeSettings
from prs_node.stream.warm_up import warm_up_stream


def warm_up(**settings: Any) -> None:
    """Do the one-time work for these settings now, so that the first real call is on time.

    That is loading or compiling the kernels, planning the FFTs and starting the MINLP's solver.
    """
    warm_up_all(NodeSettings.of(settings))
    warm_up_planning()


def warm_up_all(settings: NodeSettings) -> None:
    """Also load the kernels that another setting or input may need later."""
    warm_up_core(settings)
    warm_up_stream(settings)
    warm_up_forecasts(settings)
    lists.warm_up()
    tick = Tick(0, "", forecast=True)
    encode_sets(tick)
    encode_packed(tick)
    for view in VIEWS:
        view.encoder().encode(tick, settings)
