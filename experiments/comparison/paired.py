"""Paired comparisons. The unit is the instance: seeds on one instance are not independent evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

_CONFIDENCE = 0.95
_PRUNING_LEVEL = 1 / 8
"""The chance of losing three instances in a row to an equal."""
_TIE = 1e-9
_RESAMPLES = 4000
_LEAST_TO_RESAMPLE = 10
_MOST_FOR_EXACT_TEST = 50


@dataclass(frozen=True)
class Difference:
    """The means of one measure, where lower is better, and a 95% interval for tuned less default."""

    default: float
    tuned: float
    interval: tuple[float, float] | None
    """None with a single instance."""
    cut_interval: tuple[float, float] | None = None
    """95% for `cut`. None where too few instances have a default above 0."""

    @property
    def better(self) -> bool:
        return self.interval is not None and self.interval[1] < -_TIE

    @property
    def worse(self) -> bool:
        return self.interval is not None and self.interval[0] > _TIE

    @property
    def cut(self) -> float | None:
        """The share of the default's mean that tuning removed."""
        return 1 - self.tuned / self.default if self.default > 0 else None

    @property
    def finding(self) -> str:
        if self.interval is None:
            return "too few instances to tell"
        return "better" if self.better else "worse" if self.worse else "within noise"


def paired_difference(default: Sequence[float], tuned: Sequence[float]) -> Difference:
    changes = np.subtract(tuned, default)
    interval = None
    if len(changes) > 1:
        margin = stats.t.ppf((1 + _CONFIDENCE) / 2, len(changes) - 1) * stats.sem(changes)
        interval = (float(changes.mean() - margin), float(changes.mean() + margin))
    return Difference(float(np.mean(default)), float(np.mean(tuned)), interval, _cut_interval(default, tuned))


def _cut_interval(default: Sequence[float], tuned: Sequence[float]) -> tuple[float, float] | None:
    """A percentile bootstrap over the instances, as the cut is a ratio of two means."""
    picks = np.random.default_rng(0).integers(len(default), size=(_RESAMPLES, len(default)))
    before, after = np.take(default, picks).sum(axis=1), np.take(tuned, picks).sum(axis=1)
    if len(default) < _LEAST_TO_RESAMPLE or not before.all():
        return None
    low, high = np.quantile(1 - after / before, [(1 - _CONFIDENCE) / 2, (1 + _CONFIDENCE) / 2])
    return float(low), float(high)


def is_losing(scores: Sequence[float], rival_scores: Sequence[float]) -> bool:
    """Whether the instances so far show a trial to be worse than a rival that ran them all."""
    # No score is negative, so a trial that is already behind cannot catch up.
    return sum(scores) > sum(rival_scores) + _TIE or trails(scores, rival_scores, _PRUNING_LEVEL)


def trails(scores: Sequence[float], rival_scores: Sequence[float], level: float) -> bool:
    """By ranks, because one very bad instance would widen a t test so much that it spared the trial."""
    changes = np.subtract(scores, rival_scores[: len(scores)])
    changes = changes[abs(changes) > _TIE]
    if changes.sum() <= 0 or 0.5 ** len(changes) > level:  # Even a loss on every one could be chance.
        return False
    # Left to choose, SciPy answers equal changes with a permutation test that outlasts a short solve.
    method = "exact" if len(changes) <= _MOST_FOR_EXACT_TEST else "asymptotic"
    return bool(stats.wilcoxon(changes, alternative="greater", method=method).pvalue <= level)
