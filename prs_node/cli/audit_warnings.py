"""What an audit warns of, in the same words on the terminal and in the file."""

from __future__ import annotations

import math
from collections.abc import Iterable

from prs_node.errors import quoted
from prs_node.forecast.audit import Group, ModelAudit, Share

_UNFORESEEN = ("started", "stopped", "turned")
_SUSPECT = 2.0  # Times the allowed misses, which are worth a warning even if chance may be why.
_MOST_LOST = 0.5  # Beyond this share, most sets were never checked.


def digits_for(coverage: float) -> int:
    """Return the decimals that show the allowed miss rate to three digits."""
    return max(3, 2 + math.ceil(-math.log10(1 - coverage) - 1e-9))


def held_text(share: Share, coverage: float) -> tuple[str, str]:
    """Return the share, which reads 1 only without a miss, and its interval, rounded outwards."""
    if not share.outcomes:
        return "-", "-"
    digits = digits_for(coverage)
    scale = 10**digits
    held = min(share.held, 1 - bool(share.misses) / scale)
    low, high = math.floor(share.low * scale) / scale, math.ceil(share.high * scale) / scale
    return f"{held:.{digits}f}", f"{low:.{digits}f} to {high:.{digits}f}"


def warnings_of(model: ModelAudit, coverage: float) -> list[str]:
    """Return one sentence or two for each thing that the reader must not overlook."""
    rows, paths, found = model.details.horizons, model.details.whole_paths, []

    def figures(share: Share) -> str:
        return "{} ({})".format(*held_text(share, coverage))

    def last_short(shares: Iterable[tuple[float, Share]]) -> str:
        short = [(horizon, share) for horizon, share in shares if share.falls_short(coverage)]
        if not short:
            return ""
        horizon, share = short[-1]
        return f"{figures(share)} at {horizon:g} s"

    asked = f"where {coverage} was asked for"
    judged = [row for row in rows if row.ok.outcomes]
    if short := last_short((row.horizon, row.ok) for row in rows):
        found.append(f"The ok sets fall short: they held {short}, {asked}.")
    elif judged:
        row = min(judged, key=lambda each: each.ok.held)
        if 1 - row.ok.held >= _SUSPECT * (1 - coverage):
            found.append(
                f"The ok sets may fall short: they held {figures(row.ok)} at {row.horizon:g} s, "
                f"{asked}. A longer run will tell."
            )
    elif any(row.few_samples.outcomes for row in rows):
        found.append("No ok set was judged, so this run does not show the coverage asked for.")
    if paths and paths.falls_short(coverage):
        found.append(f"Whole paths fall short: they held {figures(paths)}, {asked}.")

    groups: dict[str, list[tuple[float, Share]]] = {}
    for row in rows:
        for group in row.groups:
            groups.setdefault(_name_of(group), []).append((row.horizon, group.share))
    for name, shares in groups.items():
        if len(groups) > 1 and (short := last_short(shares)):
            found.append(f"The group {name} falls short: it held {short}, {asked}.")

    surprises = [
        f"{name} held {short}"
        for name in _UNFORESEEN
        if (
            short := last_short(
                (r.horizon, r.manoeuvres[name]) for r in rows if name in r.manoeuvres
            )
        )
    ]
    if surprises:
        found.append(
            f"Tracks that {'; those that '.join(surprises)}. The coverage is a share of all "
            "outcomes, and no forecast foresees such a change. To hold them, set min_growth "
            "(--min-growth) to the speed at which an object may leave its forecast."
        )
    losses = [(row.lost / (row.lost + row.outcomes), row.horizon) for row in model.horizons]
    lost, horizon = max(losses, default=(0.0, 0.0))
    if lost > _MOST_LOST:
        found.append(
            f"{lost:.0%} of the outcomes at {horizon:g} s were lost, as tracks ended, paused or "
            "jumped. Those sets were never checked, and may have held less."
        )
    if model.capped:
        found.append("Some sets have reached their largest size, so the guarantee does not hold.")
    return found


def _name_of(group: Group) -> str:
    return f"'{group.kind}'" + f" of the label {quoted(group.label)}" * bool(group.label)
