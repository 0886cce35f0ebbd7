"""Small convex polygons that hold an uncertain 2-D position with a guaranteed probability."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from prs_node.errors import PrsError

if TYPE_CHECKING:
    from prs_node.core.fitting import fit, fit_many
    from prs_node.core.kde.field import DensityField, density
    from prs_node.engine.warm_up import warm_up
    from prs_node.forecast.forecaster import Forecaster
    from prs_node.planning import from_msg, separate
    from prs_node.planning.obstacles import Obstacles
    from prs_node.sets import Polygon, ReachableSet
    from prs_node.stream.estimator import Estimator

__version__ = "0.1.0"
__all__ = [
    "DensityField",
    "Estimator",
    "Forecaster",
    "Obstacles",
    "Polygon",
    "PrsError",
    "ReachableSet",
    "density",
    "fit",
    "fit_many",
    "from_msg",
    "separate",
    "warm_up",
]

# Loaded on first use: a planner that only imports `prs_node.msg` must not pay for numba.
_MODULES = {
    "DensityField": "core.kde.field",
    "Estimator": "stream.estimator",
    "Forecaster": "forecast.forecaster",
    "Obstacles": "planning.obstacles",
    "Polygon": "sets",
    "ReachableSet": "sets",
    "density": "core.kde.field",
    "fit": "core.fitting",
    "fit_many": "core.fitting",
    "from_msg": "planning",
    "separate": "planning",
    "warm_up": "engine.warm_up",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'prs_node' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"prs_node.{_MODULES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
