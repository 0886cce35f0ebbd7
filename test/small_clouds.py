"""Small awkward clouds, and the search for an unsound polygon among them."""

import numpy as np
from checks import PATIENT, turned

from prs_node.core import pipeline
from prs_node.core.requests import FitRequest, joined
from prs_node.core.samples import clean
from prs_node.settings import Settings

GROUP = 48


def small_cloud(count, rng):
    """Several modes, which may be rounded, repeated or thin, anywhere in the world."""
    modes = rng.normal(size=(rng.integers(1, 6), 2)) * 10 ** rng.uniform(-0.5, 1.5)
    points = rng.choice(modes, count) + rng.normal(size=(count, 2)) * 10 ** rng.uniform(-2, 0)
    if rng.random() < 0.25:
        points = turned(points * [1, 10 ** rng.uniform(-8, -1)], rng.uniform(0, 7))
    if rng.random() < 0.25:
        points = points.round(rng.integers(-1, 3))
    if rng.random() < 0.25:
        points = rng.choice(points[: rng.integers(1, count)], count)
    return points + (rng.random() < 0.1) * np.array([5e5, 5.4e6])


def with_heights(points, rng):
    """Add a z that is awkward in the same ways, level, a slope, or level but for spikes."""
    own, level = small_cloud(len(points), rng)[:, 1], rng.choice([0.0, 1e4])
    spikes = (rng.random(len(points)) < 0.1) * 10 ** rng.uniform(-6, 6)
    kinds = own, own + spikes, 0 * own + level, level + spikes, 0.3 * points[:, 0]
    return np.column_stack([points, kinds[rng.integers(len(kinds))]])


def assert_sound_prism(result, points):
    """The range is finite and has a height, and the prism holds as many samples as it must.

    At least a third of them calibrate, and more than `coverage` of those are held.
    """
    low, high = result.z_range
    assert -np.inf < low < high < np.inf
    every = result.guarantee == "empirical"
    assert result.contains(points).mean() >= result.coverage * (1 if every else 1 / 3)


def fit_group(seed, dimensions=2):
    """Return the settings, and for GROUP clouds the samples, the result and if it was caught."""
    rng = np.random.default_rng(seed)
    settings = Settings(
        **PATIENT,
        dimensions=dimensions,
        sides=3 + seed % 6,
        guarantee=("pac", "marginal", "empirical")[seed // 6 % 3],
        max_polygons=(1, 3)[seed // 18 % 2],
        joint=seed // 36 % 3 == 2,
        margin=(0.0, 0.0, 0.3)[rng.integers(3)],
    )
    counts = np.repeat(rng.integers(12, 61, GROUP // 4), 4)
    samples = [small_cloud(count, rng) for count in counts]
    if dimensions == 3:
        samples = [with_heights(points, rng) for points in samples]
    clouds = [clean(points.T) for points in samples]
    requests = list(map(FitRequest, clouds))
    if settings.joint:
        requests = [each for at in range(0, GROUP, 4) for each in joined(clouds[at : at + 4])]
    fits = pipeline.run(requests, settings, np.inf)
    pairs = enumerate(zip(clouds, fits.sets.results(), strict=True))
    return settings, [(cloud.points.T, result, s in fits.caught) for s, (cloud, result) in pairs]
