"""Sets from tracks and from predictors: what they hold, their area beside a disc's, their cost."""

from __future__ import annotations

import statistics
import time

import numpy as np

from benchmarks.common import RECORDINGS, ROOT, duration, have_recordings, print_table
from benchmarks.scoring import Scores, recorded, recorded_predictor, score
from prs_node import Forecaster
from prs_node.plots.figures import BLUE, GREY, RED, new_figure
from prs_node.simulation.crowd import Crowd

SCENES = ("crowds_zara01", "crowds_zara02", "students003")
_HEADER = ("input", "held", "held once warm", "worst quarter by speed", "held at first")
_HEADER += ("mean area, m²", "the disc's, m²", "the disc held", "ratio")


def _scene(name: str):
    return recorded(RECORDINGS / "pedestrians" / f"{name}.txt")


def _row(name: str, scores: Scores) -> list[str]:
    held, area, (disc, disc_held) = (
        scores.held[:, -1],
        scores.areas[scores.warm].mean(),
        scores.disc(),
    )
    shares = (
        held.mean(),
        held[scores.warm].mean(),
        scores.worst_quarter(),
        held[scores.early].mean(),
    )
    areas = f"{area:.3g}", f"{disc:.3g}", f"{disc_held:.3f}", f"{area / disc:.3f}"
    return [name, *(f"{share:.3f}" for share in shares), *areas]


def _with_mean(rows: list[list[str]]) -> list[list[str]]:
    mean = statistics.geometric_mean(float(row[-1]) for row in rows)
    return [*rows, ["geometric mean", *[""] * (len(rows[0]) - 2), f"{mean:.3f}"]]


def tracks() -> list[list[str]]:
    """Real crowds, from their tracks alone."""
    rows = [_row(name, score(Forecaster(horizon=3.2, step=0.4), _scene(name))) for name in SCENES]
    print_table("Tracks alone, 3.2 s ahead", _HEADER, _with_mean(rows))
    return rows


def predictors() -> list[list[str]]:
    """The same crowds, with the samples of published predictors."""
    rows = []
    for path in sorted((RECORDINGS / "predictions").glob("*.npz")):
        forecaster, frames = Forecaster(horizon=4.8, step=1.6), _scene(path.stem.split("-")[1])
        row = _row(path.stem, score(forecaster, frames, recorded_predictor(path)))
        own = forecaster.audit().predictor.horizons[-1].uncalibrated_held
        rows.append([row[0], f"{own:.3f}", *row[1:]])
    header = (_HEADER[0], "its own sets held", *_HEADER[1:])
    print_table("Predictors, 4.8 s ahead", header, _with_mean(rows))
    return rows


def draw(alone: list[list[str]], predicted: list[list[str]]) -> None:
    """Draw the rows of those two tables."""
    names = [f"tracks of {row[0]}, 3.2 s" for row in alone]
    names += [f"{row[0].replace('-', ' on ')}, 4.8 s" for row in predicted]
    held = [float(row[1]) for row in alone] + [float(row[2]) for row in predicted]
    ratios, places = [float(row[-1]) for row in alone + predicted], np.arange(len(names))
    figure = new_figure(9, 3.4)
    left, right = figure.subplots(1, 2, sharey=True)
    left.axvline(0.9, color=GREY, linestyle="--", linewidth=1, label="asked for")
    own = [float(row[1]) for row in predicted]
    left.hlines(places[len(alone) :], own, held[len(alone) :], color="#cccccc")
    left.plot(own, places[len(alone) :], "X", color=RED, label="predictor's own sets")
    left.plot(held, places, "o", color=BLUE, label="Forecaster")
    left.set(xlim=(0, 1), xlabel="share of true positions held", yticks=places)
    left.set_yticklabels([name.replace("crowds_", "") for name in names])
    left.legend(loc="upper left", frameon=False)
    left.invert_yaxis()
    right.bar_label(right.barh(places, ratios, 0.6, color=BLUE), fmt="%.2f", padding=3)
    right.axvline(1, color=GREY, linestyle="--", linewidth=1)
    right.set(xlim=(0, 1.1), xlabel="mean area over the online conformal disc's")
    figure.savefig(ROOT / "docs" / "coverage.png")


def whole_paths() -> None:
    """`joint`, on the real crowds."""
    rows = []
    for name in SCENES:
        scores = score(Forecaster(horizon=3.2, step=0.4, joint=True), _scene(name))
        held, warm = scores.held.all(axis=1), scores.warm
        rows.append(
            [
                name,
                f"{held.mean():.3f}",
                f"{held[warm].mean():.3f}",
                f"{scores.areas[warm].mean():.3g}",
            ]
        )
    header = ("input", "paths held", "once warm", "mean area at 3.2 s, m²")
    print_table("Whole paths of 8 steps", header, rows)


def sensors() -> None:
    """Other sensors and objects than the recordings have."""
    cases = {
        "people, 10 Hz, 5 cm": (Crowd(20, noise=0.05, lifetime=30), 120, 4),
        "people, 30 Hz, uneven, 15 cm, a tenth missed": (
            Crowd(40, rate=30, uneven=0.5, noise=0.15, missed=0.1, lifetime=30),
            60,
            12,
        ),
        "cars, 10 Hz, 20 cm, a third parked": (
            Crowd(0, 20, noise=0.2, parked=0.3, lifetime=30),
            120,
            4,
        ),
        "people and cars, 10 Hz, 10 cm": (Crowd(20, 10, noise=0.1, lifetime=30), 120, 4),
        "cars, 1 Hz, 1 m": (Crowd(0, 20, rate=1, noise=1.0, lifetime=60), 300, 1),
    }
    rows = [
        _row(name, score(Forecaster(step=1.0), crowd.frames(seconds), every=every))
        for name, (crowd, seconds, every) in cases.items()
    ]
    print_table("Simulated trackers, 3 s ahead", _HEADER, rows)


def crowds() -> None:
    """With many tracks the outcomes come late, and a careless feedback would swing."""
    rows = []
    for count, seconds in ((1, 800), (10, 200), (100, 60), (500, 40)):
        frames = Crowd(count, rate=2.5, noise=0.02, seed=count).frames(seconds)
        scores = score(Forecaster(step=3.0), frames)
        warm = scores.warm & (scores.stamps > 10)
        area, fixed = scores.areas[warm].mean(), scores.best_fixed(warm)
        held = scores.held[warm].mean()
        rows.append([count, f"{held:.3f}", f"{area:.3g}", f"{fixed:.3g}", f"{area / fixed:.2f}"])
    header = ("tracks", "held", "mean area, m²", "best fixed polygon, m²", "ratio")
    print_table("Simulated crowds, once warm", header, rows)


def _changing(crowd: Crowd, before: float, after: float, **change):
    yield from crowd.frames(before)
    for name, value in change.items():
        setattr(crowd, name, value)
    yield from crowd.frames(after)


def regimes() -> None:
    """The share held by the sets issued after a sudden change."""
    rows, doubled, moving = [], {"agility": 2.0, "noise": 0.04}, {"parked": 0.0}
    for name, crowd, change in (
        ("errors double, 20 people", Crowd(20, rate=2.5, noise=0.02), doubled),
        ("errors double, 200 people", Crowd(200, rate=2.5, noise=0.02), doubled),
        ("errors double, 50 people at 10 Hz", Crowd(50, noise=0.02), doubled),
        ("50 parked cars start", Crowd(0, 50, rate=2.5, noise=0.02, parked=1.0), moving),
        ("50 people start, no noise, 10 Hz", Crowd(50, parked=1.0), moving),
    ):
        scores = score(Forecaster(step=3.0), _changing(crowd, 40, 80, **change))
        held, due = scores.held[:, -1], np.searchsorted(scores.stamps, 46.0) + 1000
        spell = held[np.searchsorted(scores.stamps, 40.0) : due]
        shares = spell.mean(), held[due : due + 2000].mean(), held[due:].mean()
        rows.append([name, *(f"{share:.3f}" for share in shares)])
    header = ("change", "within two horizons and 1,000 outcomes", "the next 2,000", "all later")
    print_table("Share held after a change of regime", header, rows)


def _seconds_of_messages(count: int) -> np.ndarray:
    crowd, forecaster, taken = Crowd(count, rate=20, noise=0.03), Forecaster(step=0.1), []
    for frame in crowd.frames(20 if count <= 100 else 10):
        start = time.process_time()
        forecaster.observe(*frame[:4])
        forecaster.issue(present=True)
        taken.append(time.process_time() - start)
    return np.array(taken[80:])  # All horizons have outcomes by then.


def cost() -> None:
    """Processor time to observe, learn and issue."""
    times = {count: _seconds_of_messages(count) for count in (100, 1000)}
    rows = [
        [
            f"{count:,}",
            *map(duration, (taken.mean(), np.quantile(taken, 0.99), taken.max())),
            f"{20 * taken.mean():.2f}",
            f"{taken.mean() / times[100].mean():.1f}",
        ]
        for count, taken in times.items()
    ]
    header = ("tracks", "mean", "99th percentile", "longest", "cores", "over 100 tracks")
    print_table("Cost of a message of tracks", header, rows)


def run() -> None:
    """Print all tables, and draw the picture."""
    if have_recordings("forecasts of real crowds"):
        draw(tracks(), predictors())
        whole_paths()
    sensors()
    crowds()
    regimes()
    cost()
