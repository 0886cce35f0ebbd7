"""The algorithms of Wu, Martínez and Chen as published: unrefined, and with no guarantee.

>>> import numpy as np
>>> from prs_node.cases import fan
>>> prs = reachable_set(fan(1000, np.random.default_rng(0)), coverage=0.9, grid=20)
>>> len(box(prs).vertices)
4
"""

from prs_node.paper.polygons import Answer, box, heuristic, optimal
from prs_node.paper.reachable import GridSet, reachable_set

__all__ = ["Answer", "GridSet", "box", "heuristic", "optimal", "reachable_set"]
