import numpy as np
import pytest
import shapely
from checks import PATIENT, cloud

from prs_node import PrsError, density, fit
from prs_node.core.kde import fft
from prs_node.core.kde.axes import lay_frame
from prs_node.core.kde.grid import bin_samples
from prs_node.core.kde.grid_frame import middle_of, new_frame
from prs_node.core.kde.level import prs_level
from prs_node.core.kde.smoothing import smooth


def naive_density(samples, weights, points, bandwidth):
    squared = ((points[..., None, :] - samples) ** 2).sum(axis=-1)
    return (
        np.exp(-squared / 2 / bandwidth**2) @ weights / weights.sum() / (2 * np.pi * bandwidth**2)
    )


def test_density_equals_the_sum_of_kernels():
    samples, weights = cloud("two modes", 200), np.random.default_rng(0).random(200)
    field = density(samples, weights, bandwidth=5.0)
    points = np.stack(np.meshgrid(field.x, field.y, indexing="ij"), axis=-1)
    expected = naive_density(samples, weights, points, 5.0)
    assert np.abs(field.values - expected).max() < 0.01 * expected.max()


def test_the_turned_grid_of_a_fit_equals_the_sum_of_kernels():
    samples, weights, frame = cloud("two modes", 200), np.ones(200), new_frame()
    xs, ys = samples.T.copy()
    lay_frame(xs, ys, weights, 0.9, 64, 6.0, 0.0, frame)
    transform = fft.PlannedFFT(1, 64)
    assert bin_samples(xs, ys, weights, 200.0, frame, transform.grids[0])[0] == 0
    transform.forward()
    smooth(transform.spectra[0], 6 / frame["cell_u"], 6 / frame["cell_v"])
    transform.backward()
    cells = (np.moveaxis(np.indices((64, 64)), 0, -1) - 31.5) * [frame["cell_u"], frame["cell_v"]]
    points = middle_of(frame) + cells @ [
        [frame["cos"], frame["sin"]],
        [-frame["sin"], frame["cos"]],
    ]
    expected = naive_density(samples, weights, points, 6.0) * frame["cell_u"] * frame["cell_v"]
    assert np.abs(transform.grids[0] - expected).max() < 0.03 * expected.max()


@pytest.mark.parametrize("spare", [0.5, 0.1, 0.001])
def test_the_level_equals_sorting(spare):
    mass = np.random.default_rng(0).random((64, 64), np.float32) ** 8
    mass /= mass.sum()
    ordered = np.sort(mass, axis=None).astype(float)
    assert prs_level(mass, spare) == ordered[np.searchsorted(ordered.cumsum(), spare)]


@pytest.mark.parametrize("name", ["fan", "two modes", "normal"])
def test_the_region_holds_about_its_coverage(name):
    region = density(cloud(name, 5000)).region(0.9)
    assert region.is_valid
    assert 0.88 < shapely.contains_xy(region, cloud(name, 20_000, seed=1)).mean() < 0.96


def test_mass_off_the_grid_counts_as_missed():
    field = density(np.vstack([cloud("normal", 995), np.full((5, 2), 1e9)]))
    assert np.ptp(field.x) < 15
    assert field.values.sum() * np.diff(field.x)[0] * np.diff(field.y)[0] == pytest.approx(0.995)
    with pytest.raises(PrsError, match="off the grid"):
        field.region(0.999)


def test_identical_samples_have_a_density():
    assert density([[3, 4]] * 5).region(0.9).contains(shapely.Point(3, 4))


def test_numpy_stands_in_for_fftw(monkeypatch):
    with_fftw = fit(cloud(), **PATIENT)
    monkeypatch.setattr(fft, "pyfftw", None)
    monkeypatch.setattr(fft._local, "plans", {})
    assert fit(cloud(), **PATIENT).area == pytest.approx(with_fftw.area, rel=0.01)
