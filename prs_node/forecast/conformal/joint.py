"""One factor on all of a track's sets, so that they hold its whole path."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints, Records
from prs_node.forecast.conformal import online_conformal
from prs_node.forecast.model.size import quantile

_MAX_FACTOR = 1e3  # As for the feedback of a group.


class Joint:
    """A path's score is that of its worst step, in units of the step's own calibrated set."""

    def __init__(self, coverage: float, enough: int, window: int) -> None:
        self.coverage, self.enough, self.window = coverage, enough, window
        self.scores: Floats = np.empty(0)
        self.feedback: Records = np.zeros(1, online_conformal.FEEDBACK)
        self.judged = self.held = self.lost = 0
        # By path: the steps still to come, the worst score, the factor, and whether it was warm.
        self._open: dict[int, list[float]] = {}
        self._calibrated: dict[int, bool] = {}

    @property
    def warm(self) -> bool:
        """Whether enough whole paths were seen."""
        return len(self.scores) >= self.enough

    def factor(self, steps: int) -> float:
        """Return the factor for a path of so many steps."""
        if not self.warm:
            # The union bound, for errors whose tail falls exponentially.
            bound = 1 + math.log(steps) / -math.log1p(-max(self.coverage, 0.5))
            return min(max(bound, self.scores.max(initial=0.0)), _MAX_FACTOR)
        size = min(max(quantile(self.scores, self.coverage), 1.0), _MAX_FACTOR)
        return float(size * online_conformal.factor_of(self.feedback)[0])

    def open(self, paths: Ints, steps: Ints, factor: float, calibrated: Records) -> None:
        """Wait for paths. Only those whose every step is `calibrated` are learned from."""
        for path, count, good in zip(
            paths.tolist(), steps.tolist(), calibrated.tolist(), strict=True
        ):
            self._open[path], self._calibrated[path] = [count, 0.0, factor, self.warm], good

    def unlearn(self) -> None:
        """Forget the scores and the feedback. The open paths will only be counted."""
        self.scores, self.feedback[:] = np.empty(0), 0
        self._calibrated = dict.fromkeys(self._calibrated, False)

    def lose(self, paths: Ints) -> None:
        """Give up the paths that these lost steps belong to."""
        for path in np.unique(paths).tolist():
            if self._open.pop(path, None):
                del self._calibrated[path]
                self.lost += 1

    def judge(self, paths: Ints, scores: Floats) -> None:
        """Take the scores of steps."""
        waiting, learned, judged, missed = len(self._open), [], 0, 0
        for path, score in zip(paths.tolist(), scores.tolist(), strict=True):
            if state := self._open.get(path):
                state[0], state[1] = state[0] - 1, max(state[1], score)
                if state[0] == 0:
                    _, worst, factor, warm = self._open.pop(path)
                    self.judged, self.held = self.judged + 1, self.held + (worst <= factor)
                    if self._calibrated.pop(path):
                        learned.append(worst)
                        if warm:
                            judged, missed = judged + 1, missed + (worst > factor)
        if learned:
            self.scores = np.append(self.scores, learned)[-self.window :]
            counts = (np.array([count]) for count in (judged, missed, waiting))
            online_conformal.feed(self.feedback, *counts, self.coverage)  # type: ignore[call-arg,arg-type]
