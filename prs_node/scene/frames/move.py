"""Moves a decoded message into another frame."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.limits import MAX_COORDINATE
from prs_node.records import DecodedMessage, DecodedObjects, DecodedSamples
from prs_node.records.covariance import check_extent
from prs_node.scene.frames.rigid import RigidTransform


def transformed(
    message: DecodedMessage, transform: RigidTransform, target_frame: str, dimensions: int = 2
) -> DecodedMessage:
    """Return the message in the target frame. It is moved in 3-D; samples keep `dimensions` axes.

    Samples without z lie in their frame's x-y plane. A covariance that has no extent in the
    target's plane is left out and added to `refused`, and so is an object whose position is lost.
    """
    rotation, shift = transform.matrix(), np.array(transform.translation)
    batches, refused, objects = [], list(message.refused), message.objects
    with np.errstate(invalid="ignore", over="ignore"):
        for batch in message.batches:
            try:
                batches.append(_samples(batch, rotation, shift, dimensions))
            except InputError as error:
                refused.append(InputError(error.reason, error.detail))
        if objects is not None:
            objects = _objects(objects, transform, rotation, shift)
            kept = abs(objects.positions[:, :2]).max(axis=1) < MAX_COORDINATE
            lost = InputError(
                "bad position", "an object has no finite position in the target frame"
            )
            refused += [lost] * int((~kept).sum())
            objects = objects if kept.all() else objects.only(kept)
    frame_id = target_frame.lstrip("/")
    return message._replace(frame_id=frame_id, batches=batches, refused=refused, objects=objects)


def _samples(batch: DecodedSamples, rotation: Floats, shift: Floats, axes: int) -> DecodedSamples:
    covariance = batch.covariance
    if covariance is not None:
        turn = rotation[:axes, : len(covariance)]
        covariance = turn @ covariance @ turn.T
        covariance = np.triu(covariance) + np.triu(covariance, 1).T
        check_extent(covariance)
    if axes == 3:
        points = np.ascontiguousarray(rotation @ batch.points + shift[:, None])
        return batch._replace(points=points, covariance=covariance)
    return batch._replace(points=_planar(batch.points, rotation, shift), covariance=covariance)


def _planar(points: Floats, rotation: Floats, shift: Floats) -> Floats:
    """Return (2, M) from rows of x, y and perhaps z. A z of NaN harms only where it counts."""
    axes = len(points) if rotation[:2, 2].any() else 2
    moved: Floats = np.einsum("ij,jm->im", rotation[:2, :axes], points[:axes], order="C")
    moved += shift[:2, None]
    return moved


def _objects(
    objects: DecodedObjects, transform: RigidTransform, rotation: Floats, shift: Floats
) -> DecodedObjects:
    x, y, z, w = transform.rotation
    product = np.array([[w, z, -y, -x], [-z, w, x, -y], [y, -x, w, -z], [x, y, z, w]])
    positions = objects.positions @ rotation.T + shift
    positions[:, :2] = _planar(objects.positions.T, rotation, shift).T
    velocities = objects.velocities @ rotation.T
    if objects.relative and transform.moving:
        velocities[:] = np.nan  # They lack the sensor's own motion.
    paths = objects.paths
    return objects._replace(
        positions=positions,
        orientations=objects.orientations @ product,
        velocities=velocities,
        covariances=rotation @ objects.covariances @ rotation.T,
        paths=paths and paths._replace(points=paths.points @ rotation.T + shift),
    )
