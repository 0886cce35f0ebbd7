"""The one-time work of everything that a node may come to need."""

from __future__ import annotations

from typing import Any

from prs_node.core.warming import prepare_core
from prs_node.formats.messages.encode import encode_sets
from prs_node.records import Tick
from prs_node.settings import NodeSettings, Settings
from prs_node.stream.warming import prepare_stream


def warm_up(**settings: Any) -> None:
    """Do the one-time work for these settings now, so that the first real call is on time.

    That is loading or compiling the kernels, planning the FFTs and starting the MINLP's solver.
    """
    prepare_all(NodeSettings.of(settings))


def prepare_all(settings: Settings) -> None:
    """Also load the kernels that another setting or input may need later."""
    prepare_core(settings)
    prepare_stream(settings)
    encode_sets(Tick(0, "", []))
