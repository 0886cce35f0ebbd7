"""Linear binning."""

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.grid_frame import GridFrame
from prs_node.kernels.compiled import allocation_free


@allocation_free
def bin_samples(
    xs: Floats, ys: Floats, weights: Floats, unit: float, frame: GridFrame, grid: Floats | Singles
) -> tuple[float, float]:
    """Share each weight, divided by `unit`, among the four nearest cells of `grid[u, v]`.

    A negative unit takes samples out. Returns the weight that fell off the grid and the sum of
    the squared weights, both in units and with the unit's sign. O(samples).
    """
    last = grid.shape[0] - 1
    ux, uy = frame["cos"] / frame["cell_u"], frame["sin"] / frame["cell_u"]
    vx, vy = -frame["sin"] / frame["cell_v"], frame["cos"] / frame["cell_v"]
    outside = squares = 0.0
    for n in range(len(xs)):
        dx, dy, weight = xs[n] - frame["x"], ys[n] - frame["y"], weights[n] / unit
        u, v = dx * ux + dy * uy + last / 2, dx * vx + dy * vy + last / 2
        squares += weight * abs(weight)
        if 0 <= u < last and 0 <= v < last:
            i, j = int(u), int(v)
            upper, right = weight * (u - i), v - j
            grid[i, j] += (weight - upper) * (1 - right)
            grid[i, j + 1] += (weight - upper) * right
            grid[i + 1, j] += upper * (1 - right)
            grid[i + 1, j + 1] += upper * right
        else:
            outside += weight
    return outside, squares
