"""The live sets by key: their paths, their total size, and the order in which they are fitted."""

from __future__ import annotations

from prs_node.scene.live_set import LiveSet


class SetRegistry:
    """Holds the sets, and decides nothing about input."""

    def __init__(self) -> None:
        self.sets: dict[tuple[str, int], LiveSet] = {}
        self.size = 0
        """What all sets count against the limit on samples."""
        self.admitted = 0
        """Batches and paths so far. It keys the random draws from Gaussians."""
        self._paths: dict[str, LiveSet] = {}
        self._turn = 0

    def join(self, steps: list[LiveSet]) -> None:
        """Make the steps their track's one joint path."""
        if earlier := self._paths.get(steps[0].track_id):
            earlier.leave_path()
        self._paths[steps[0].track_id] = steps[0]
        for live in steps:
            live.path = steps

    def forget(self, live: LiveSet) -> None:
        """Drop a set."""
        live.leave_path()
        self.size -= live.size
        del self.sets[live.track_id, live.horizon]
        if self._paths.get(live.track_id) is live:
            del self._paths[live.track_id]

    def forget_before(self, oldest: int) -> None:
        """Drop the sets whose input came before then. Every set is published at least once."""
        for live in [live for live in self.sets.values() if live.arrival < oldest]:
            if live.issued is not None:
                self.forget(live)

    def due(self) -> list[LiveSet]:
        """Return the sets to fit, in an order that gives each its turn at the front."""
        groups = []
        for live in self.sets.values():
            if live.path is None:
                if live.changed or live.rough:
                    groups.append([live])
            elif live.path[0] is live and any(step.changed or step.rough for step in live.path):
                groups.append(live.path)
        if not groups:
            return []
        self._turn = (self._turn + 1) % len(groups)
        groups = groups[self._turn :] + groups[: self._turn]
        groups.sort(key=lambda group: not group[-1].rough)
        return [live for group in groups for live in group]
