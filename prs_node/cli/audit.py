"""The audit in words. Each section is a function in `_SECTIONS`."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Sequence

from prs_node.cli.audit_warnings import digits_for, held_text, warnings_of
from prs_node.cli.report import columns, figure, line
from prs_node.errors import printable
from prs_node.forecast.audit import Audit, HorizonDetails, ModelAudit, Share

_SHARE = "held", "95 % interval", "outcomes"
_MOST_HORIZONS = 6  # In all tables but the first.
_MOST_TRACKS = 5
_NAME_WIDTH = 36  # Holds a UUID.
_PAGE_WIDTH = 100


def describe_audit(audit: Audit) -> list[str]:
    """Return what a forecaster has to say: of the predictor's sets, if there was one."""
    model = audit.main
    lines = [line("linking", f"by position, as {audit.linking}")] if audit.linking else []
    lines += [line("  noted", f"{count:,} for {event}") for event, count in audit.events.items()]
    if not any(each.outcomes for each in model.horizons):
        return [*lines, line("audit", "no set's time came while its track was observed")]
    whose = "the predictor's calibrated sets" if model is audit.predictor else "the sets"
    lines += ["", f"True positions inside {whose}, without footprint and margin:"]
    return lines + audit_tables(model, audit.coverage)


def audit_tables(model: ModelAudit, coverage: float) -> list[str]:
    """Return the sections that have something to say, each after an empty line."""
    sections = (section(model, coverage) for section in _SECTIONS)
    return [text for lines in sections if lines for text in ("", *lines)]


def longest_judged(model: ModelAudit) -> HorizonDetails | None:
    """Return the longest horizon at which an `ok` set was judged."""
    return next((row for row in reversed(model.details.horizons) if row.ok.outcomes), None)


def _ok_sets(model: ModelAudit, coverage: float) -> list[str]:
    own = any(row.uncalibrated_outcomes for row in model.horizons)
    rows = [["horizon", "asked for", *_heads(model), "lost", *["uncalibrated"] * own, ""]]
    for row, more in zip(model.horizons, model.details.horizons, strict=True):
        before = f"{row.uncalibrated_held:.{digits_for(coverage)}f}"
        cells = [f"{row.horizon:g} s", str(coverage), *_cells(more.ok, coverage)]
        cells += [
            _lost(row.lost, row.outcomes),
            *[before if row.uncalibrated_outcomes else "-"] * own,
        ]
        rows.append([*cells, _verdict(more.ok, coverage)])
    return ["Sets with the status ok", *columns(rows)]


def _few_samples(model: ModelAudit, coverage: float) -> list[str]:
    rows = [
        [f"{row.horizon:g} s", *_cells(row.few_samples, coverage)]
        for row in _some([row for row in model.details.horizons if row.few_samples.outcomes])
    ]
    title = "Sets with the status few_samples, which claim less and are left out below"
    return _table(title, ["horizon", *_heads(model)], rows)


def _paths(model: ModelAudit, coverage: float) -> list[str]:
    if not (paths := model.details.whole_paths):
        return []
    cells = [str(coverage), *_cells(paths, coverage)[:-1], _lost(model.paths_lost, model.paths)]
    header = ["asked for", *_SHARE[:2], "paths", "lost", ""]
    return _table("Whole paths, of any status", header, [[*cells, _verdict(paths, coverage)]])


def _distances(model: ModelAudit, _: float) -> list[str]:
    rows = [
        [f"{row.horizon:g} s", f"{row.ok.misses:,}", *map(_metres, distances)]
        for row in _some([row for row in model.details.horizons if row.ok.misses])
        for distances in [(row.median_miss, row.ninetieth_percentile_miss, row.ok.farthest_miss)]
    ]
    header = ["horizon", "misses", "median", "90th percentile", "farthest"]
    return _table("How far outside the misses lay", header, rows)


def _groups(model: ModelAudit, coverage: float) -> list[str]:
    if not (last := longest_judged(model)):
        return []
    shares = [
        ([printable(group.label, _NAME_WIDTH) or "-", group.kind], group.share)
        for group in last.groups
    ]
    return _breakdown(
        f"By group, at {last.horizon:g} s", ["label", "kind"], shares, model, coverage
    )


def _manoeuvres(model: ModelAudit, coverage: float) -> list[str]:
    if not (last := longest_judged(model)):
        return []
    shares = [([name], share) for name, share in last.manoeuvres.items()]
    title = f"By what the track then did, at {last.horizon:g} s (a turn is over 45 degrees)"
    return _breakdown(title, ["it"], shares, model, coverage)


def _worst_tracks(model: ModelAudit, coverage: float) -> list[str]:
    rows = [
        [
            printable(track.track_id, _NAME_WIDTH) or "-",
            f"{1 - track.misses / track.outcomes:.{digits_for(coverage)}f}",
            f"{track.outcomes:,}",
            _metres(track.farthest_miss),
            f"{track.farthest_miss_time:.2f} s",
        ]
        for track in model.details.worst_tracks[:_MOST_TRACKS]
    ]
    header = ["track", "held", "outcomes", "farthest miss", "at the time"]
    return _table("The worst tracks, over all horizons", header, rows, names=1)


def _warnings(model: ModelAudit, coverage: float) -> list[str]:
    return [
        text
        for warning in warnings_of(model, coverage)
        for text in textwrap.wrap(
            f"Warning: {warning}", _PAGE_WIDTH, subsequent_indent="  ", break_on_hyphens=False
        )
    ]


_SECTIONS: tuple[Callable[[ModelAudit, float], list[str]], ...] = (
    _ok_sets,
    _paths,
    _few_samples,
    _distances,
    _groups,
    _manoeuvres,
    _worst_tracks,
    _warnings,
)


def _table(title: str, header: list[str], rows: list[list[str]], names: int = 0) -> list[str]:
    return [title, *columns([header, *rows], names)] if rows else []


def _breakdown(
    title: str,
    names: list[str],
    shares: list[tuple[list[str], Share]],
    model: ModelAudit,
    coverage: float,
) -> list[str]:
    rows = [
        [*name, *_cells(share, coverage), _metres(share.farthest_miss), _verdict(share, coverage)]
        for name, share in shares
    ]
    return _table(title, [*names, *_heads(model), "farthest miss", ""], rows, len(names))


def _some(rows: Sequence[HorizonDetails]) -> Sequence[HorizonDetails]:
    """Return evenly spaced rows that end with the last."""
    return rows[:: -math.ceil(len(rows) / _MOST_HORIZONS)][::-1] if rows else rows


def _heads(model: ModelAudit) -> list[str]:
    return [*_SHARE, "mean volume" if model.details.of_prisms else "mean area"]


def _cells(share: Share, coverage: float) -> list[str]:
    size = "-" if math.isnan(share.mean_area) else f"{figure(share.mean_area)} m²"
    size = size if math.isnan(share.mean_volume) else f"{figure(share.mean_volume)} m³"
    return [*held_text(share, coverage), f"{share.outcomes:,}", size]


def _verdict(share: Share, coverage: float) -> str:
    return "short" * share.falls_short(coverage)


def _lost(lost: int, judged: int) -> str:
    return f"{lost:,} ({lost / (lost + judged):.0%})"


def _metres(value: float) -> str:
    return "-" if math.isnan(value) else f"{figure(float(f'{value:.3g}'))} m"
