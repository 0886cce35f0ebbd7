"""`prs_node/SampleBatchArray`."""

from __future__ import annotations

from prs_node.errors import InputError
from prs_node.formats.messages.samples import Samples
from prs_node.formats.messages.wire import Reader, check_batch_size, name
from prs_node.limits import MAX_SETS
from prs_node.records import DecodedSamples


def read_sample_batches(reader: Reader, axes: int) -> Samples:
    """Read the batches, which lie in the plane of their frame whatever `axes` is."""
    count = reader.members()
    if count > MAX_SETS:
        raise InputError("too many batches", f"{count:,}, and the limit is {MAX_SETS:,}")
    batches: list[DecodedSamples | InputError] = []
    for _ in range(count):
        track, horizon, replace = reader.text(), reader.time(), bool(reader.byte())
        (x_at, xs), (y_at, ys) = reader.skip_doubles(), reader.skip_doubles()
        weights_at, weighed = reader.skip_doubles()
        try:
            track_id = name(track, "track id")
            if xs != ys:
                raise InputError("unequal lengths", f"a batch has {xs} x but {ys} y")
            check_batch_size(max(xs, weighed))
        except InputError as error:
            batches.append(error)
            continue
        weights = reader.copy_row(weights_at, weighed) if weighed else None
        points = reader.copy_rows(x_at, y_at, xs)
        batches.append(DecodedSamples(track_id, horizon, replace, points, weights))
    return batches
