"""The search in tiles, beside a look at every point."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from prs_node.planning.tiles import find_rings, room_for_tiles, sort_into

METRES = st.floats(-30, 30)


@given(st.integers(1, 400), st.sampled_from([0, 1e-9, 1, 20]), METRES, METRES, st.floats(0, 40))
def test_the_rings_hold_the_points_in_reach_and_no_others(count, spread, x, y, reach):
    points = np.random.default_rng(count).normal(0, [spread, 5], (count, 2))
    tiles, found = room_for_tiles(count), np.empty((2, count + 1), np.int64)
    sort_into(tiles, points, found[0])
    near, far = find_rings(tiles, x, y, reach**2 / 4, reach**2, found)
    squares = (points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2
    inner, outer = squares < reach**2 / 4, squares < reach**2
    assert sorted(tiles.order[found[0, :near]]) == inner.nonzero()[0].tolist()
    assert sorted(tiles.order[found[1, :far]]) == (outer & ~inner).nonzero()[0].tolist()
