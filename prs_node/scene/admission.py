"""The way of a message's samples into the live sets: shards, limits and the order of stamps."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.core.calibration.gaussian import gaussian_cloud, gaussian_draws
from prs_node.core.samples import clean, clean_paths
from prs_node.errors import InputError, quoted
from prs_node.limits import MAX_SCENE_SAMPLES, MAX_SETS
from prs_node.records import SECOND, DecodedMessage, DecodedSamples
from prs_node.records.clouds import Cloud
from prs_node.scene.live_set import LiveSet, window_size
from prs_node.scene.receipt import Receipt
from prs_node.scene.set_registry import SetRegistry
from prs_node.scene.shards import serves
from prs_node.settings import NodeSettings
from prs_node.stream.timeline import NOTEWORTHY, Verdict


def admit(
    registry: SetRegistry,
    message: DecodedMessage,
    now: int,
    settings: NodeSettings,
    update: str,
    receipt: Receipt,
) -> None:
    """Give each batch to its set. One that is refused changes nothing, and harms no other."""
    groups: list[tuple[list[DecodedSamples], bool]] = []
    paths: dict[str, list[DecodedSamples]] = {}
    for batch in message.batches:
        if serves(settings, batch.track_id):
            whole = batch.replace if update == "auto" else update == "replace"
            if settings.joint and whole:
                paths.setdefault(batch.track_id, []).append(batch)
            else:
                groups.append(([batch], whole))
    for group, whole in groups + [(path, True) for path in paths.values()]:
        try:
            _admit_group(registry, group, whole, message.stamp, now, settings, receipt)
        except InputError as error:
            track = f"track {quoted(group[0].track_id)}: " if group[0].track_id else ""
            receipt.errors.append(InputError(error.reason, track + error.detail))


def _admit_group(
    registry: SetRegistry,
    group: Sequence[DecodedSamples],
    whole: bool,
    stamp: int,
    now: int,
    settings: NodeSettings,
    receipt: Receipt,
) -> None:
    """Take one batch, or all steps of one path."""
    sets, steps, new, before = registry.sets, [], 0, 0
    for batch in group:
        live = sets.get(batch[:2]) or LiveSet(*batch[:2])
        steps.append(live)
        new += live.source is None
        before += live.size
    if len(sets) + new > MAX_SETS:
        raise InputError("too many sets", f"the limit is {MAX_SETS:,} live sets")
    clouds = _clouds(group, whole, [settings.seed, abs(stamp), registry.admitted])
    wanted = count = len(clouds) * clouds[0].points.shape[1]
    if not whole:
        wanted = window_size(count + (0 if new else live.cloud.points.shape[1]), settings)
    if wanted > before and registry.size + wanted - before > MAX_SCENE_SAMPLES:
        raise InputError("too many samples", f"all sets may hold {MAX_SCENE_SAMPLES:,}")

    verdict, old = _place(steps, whole, stamp / SECOND, now / SECOND, settings), 0
    for live, cloud in zip(steps, clouds, strict=True):
        if whole:
            live.replace(cloud, stamp, now)
        else:
            old = live.add(cloud, stamp, now, verdict, settings)
        if new:
            sets[live.track_id, live.horizon] = live
        registry.size += live.size
        receipt.not_finite += cloud.dropped
    registry.size -= before
    if old:
        behind = live.timeline.newest - stamp / SECOND
        raise InputError("too old", f"a message is {behind:.3g} s late, past window_duration")
    if verdict in NOTEWORTHY:
        receipt.notes.append(InputError("odd stamp", verdict.value))
    if settings.joint and whole:
        registry.join(steps)
    receipt.samples += count if group[0].covariance is None else 1
    registry.admitted += 1
    receipt.used = True
    receipt.urgent |= whole


def _place(
    steps: Sequence[LiveSet], whole: bool, stamp: float, now: float, settings: NodeSettings
) -> Verdict:
    """Judge the stamp for each set, and refuse to replace newer samples."""
    patience, reach = settings.stale_after, 0.0 if whole else settings.window_duration
    ahead = None
    for live in steps:
        verdict = live.timeline.place(stamp, now, patience=patience, reach=reach, replacing=whole)
        ahead = live if verdict is Verdict.LATE else ahead
    if ahead and whole:
        behind = ahead.timeline.newest - stamp
        raise InputError("out of order", f"a message is {behind:.3g} s older than the last")
    return verdict


def _clouds(group: Sequence[DecodedSamples], whole: bool, seed: list[int]) -> list[Cloud]:
    if len(group) > 1:
        if len({batch.horizon for batch in group}) < len(group):
            raise InputError("repeated horizon", "joint needs one batch for each step")
        return clean_paths([(batch.points, batch.weights) for batch in group])
    batch = group[0]
    cloud = clean(batch.points, batch.weights)
    if batch.covariance is None:
        return [cloud]
    if whole:
        return [gaussian_cloud(cloud.points, batch.covariance)]
    return [clean(gaussian_draws(cloud.points, batch.covariance, np.random.default_rng(seed)))]
