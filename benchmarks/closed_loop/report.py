"""The manual's tables and picture."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from benchmarks.closed_loop import curves, scenes
from benchmarks.closed_loop.runs import (
    BELL,
    DISC,
    MARGIN,
    NESTED,
    ONE_WALL,
    ORACLE,
    PRESENT,
    RISK,
    WALLS,
    Runs,
    tunings_of,
)
from benchmarks.common import ROOT, print_table

_BOTH = ("exact", "noisy")
_PANELS = {
    ("recorded", "exact"): (RISK, MARGIN, BELL, DISC, WALLS, PRESENT, ORACLE),
    ("recorded", "noisy"): (RISK, MARGIN, BELL, DISC, WALLS, PRESENT),
    ("recorded", "late"): (RISK, MARGIN, BELL, DISC),
    (scenes.REACTING, "exact"): (RISK, MARGIN, BELL, DISC),
    (scenes.REACTING, "noisy"): (RISK, MARGIN, BELL, DISC),
}
_STYLES = {
    RISK: ("#0072b2", "o"),
    MARGIN: ("#d55e00", "s"),
    BELL: ("#e69f00", "^"),
    DISC: ("#cc79a7", "D"),
    WALLS: ("#009e73", "v"),
    ORACLE: ("#000000", "*"),
    NESTED: ("#56b4e9", "o"),
    ONE_WALL: ("#6b4c9a", "v"),
}
_PICTURE = ROOT / "docs" / "closed_loop.png"


def report(runs: Runs) -> None:
    """Run all that is needed, print the tables, and draw the curves."""
    _ratios(runs)
    _methods(runs)
    _programs(runs)
    _draw(runs)


def _ratios(runs: Runs) -> None:
    cases = [("recorded", _BOTH, "contact"), ("recorded", _BOTH, "toward")]
    cases += [(crowds, (condition,), "contact") for crowds, condition in _PANELS]
    cases += [(name, _BOTH, "contact") for name in scenes.RECORDED]
    rows = [
        [
            crowds,
            " and ".join(conditions),
            "all" if what == "contact" else "robot moving toward",
            *(
                curves.with_interval(runs.ratio(each, crowds, conditions, what))
                for each in (MARGIN, BELL, DISC)
            ),
        ]
        for crowds, conditions, what in cases
    ]
    header = (
        "crowds",
        "tracks",
        "contacts",
        *(f"over the {each}" for each in (MARGIN, BELL, DISC)),
    )
    print_table("Contacts on the risk over a rival's, at equal time", header, rows)


def _methods(runs: Runs) -> None:
    """Give the risk at its middle weight, and each rival's best tuning that is nearest in time."""
    rows = []
    for (crowds, condition), methods in _PANELS.items():
        middle = len(runs.weights) // 2
        own = runs.points(RISK, crowds, condition)[0, 0, middle]
        for method in methods:
            times, rates = runs.points(method, crowds, condition)[:, 0]
            best = min(curves.frontier(times, rates), key=lambda each: abs(times[each] - own))
            cells = _cells(runs, method, crowds, condition, middle if method == RISK else best)
            rows.append([crowds, condition, method, *cells])
    print_table("Each method in closed loop", ("crowds", "tracks", "cost", *_CELLS), rows)


def _programs(runs: Runs) -> None:
    rows = []
    for method in (NESTED, ONE_WALL):
        for at, tuning in enumerate(tunings_of(method, "exact")):
            ((name, value),) = tuning.items()
            cells = _cells(runs, method, "recorded", "exact", at)
            rows.append([f"{method}, {name} {value:.2g}", *cells])
    print_table("The linear programs", ("constraints", *_CELLS), rows)


_CELLS = ("crossings with a contact", "moving toward", "time to goal, s", "did not arrive")


def _cells(runs: Runs, method: str, crowds: str, condition: str, tuning: int) -> list[str]:
    times, rates = runs.points(method, crowds, condition)[..., tuning]
    outcomes = runs.outcomes(method, crowds, condition)[tuning]
    return [
        curves.with_interval(rates, ".1%"),
        f"{outcomes['toward'].mean():.1%}",
        curves.with_interval(times, ".1f"),
        f"{np.mean(outcomes['time'] >= scenes.PATIENCE * scenes.STEP):.1%}",
    ]


def _draw(runs: Runs) -> None:
    figure, lines = Figure(figsize=(11, 6.6), dpi=90, layout="constrained"), {}
    panels = [(*key, methods) for key, methods in _PANELS.items()]
    panels.append(("recorded", "exact", (NESTED, ONE_WALL)))
    for axes, (crowds, condition, methods) in zip(figure.subplots(2, 3).flat, panels, strict=True):
        for method in (each for each in methods if each != PRESENT):  # It is far off the scale.
            times, rates = runs.points(method, crowds, condition)
            ours, (colour, marker) = method in (RISK, NESTED), _STYLES[method]
            whole = ours or method == ONE_WALL
            shown = times[0].argsort() if whole else curves.frontier(times[0], rates[0])
            style = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1 + ours}
            (lines[method],) = axes.plot(times[0, shown], 100 * rates[0, shown], **style)
            if ours:
                band = np.quantile(100 * rates[1:, shown], [0.025, 0.975], axis=0)
                axes.fill_between(times[0, shown], *band, color=colour, alpha=0.15, linewidth=0)
        title = "linear program" if NESTED in methods else f"{crowds} people"
        axes.set_title(f"{title}, {condition} tracks", size=10)
        axes.set_ylim(-0.2, 12 if crowds == "recorded" else 5)
        if RISK in methods:
            own = runs.points(RISK, crowds, condition)[0, 0]
            axes.set_xlim(7.9 if crowds == "recorded" else 7.6, own.max() + 0.4)
        axes.grid(alpha=0.3)
        axes.set_xlabel("mean time to goal (s)")
    figure.supylabel("crossings with a contact (%)", size=10)
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4)
    figure.savefig(_PICTURE)
