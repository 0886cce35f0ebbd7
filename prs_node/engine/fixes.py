"""Places messages in degrees in the plane about `origin`, which is the frame `default_frame`."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.formats import projection
from prs_node.records import DecodedMessage, DecodedSamples
from prs_node.settings import NodeSettings, Origin


class FixProjection:
    """The origin is the setting's, or else near the first fix. It never moves by itself."""

    def __init__(self) -> None:
        self.origin: Origin | None = None

    def project(self, message: DecodedMessage, settings: NodeSettings) -> DecodedMessage:
        """Return a message of one position in metres, or raise an `InputError`."""
        objects = message.objects
        place = objects.positions[0] if objects else message.batches[0].points[:, 0]
        origin, notes = self.origin or Origin.of(settings.origin), list(message.notes)
        if origin is None:
            if settings.shards > 1:
                detail = "shards must share one plane; give all of them the same origin"
                raise InputError("no origin", detail)
            origin = projection.origin_near(*place[:2])
            detail = f"(0, 0) is at {origin}, near the first fix; the setting origin fixes it"
            notes.append(InputError("origin chosen", detail))
        self.origin = origin
        point = projection.to_metres(origin, place[:1], place[1:2])
        if not projection.within_reach(point).all():
            raise InputError(
                "too far from origin",
                f"a fix is {np.hypot(*point[:, 0]) / 1000:,.0f} km from {origin}, and one plane "
                f"reaches {projection.REACH / 1000:,.0f} km; set origin to a nearer "
                "latitude,longitude",
            )
        position = np.append(point, place[2:])
        return message._replace(
            frame_id=settings.default_frame.lstrip("/"),
            batches=[_moved(batch, position, origin) for batch in message.batches],
            objects=objects and objects._replace(positions=position[None]),
            notes=notes,
            in_degrees=False,
        )


def _moved(batch: DecodedSamples, position: Floats, origin: Origin) -> DecodedSamples:
    covariance = batch.covariance
    if covariance is not None:
        turn = projection.local_axes(origin, *batch.points[:2, 0])[: len(position), : len(position)]
        covariance = turn @ covariance @ turn.T
        covariance = (covariance + covariance.T) / 2
    return batch._replace(points=position[:, None].copy(), covariance=covariance)
