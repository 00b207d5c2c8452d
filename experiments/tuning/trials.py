"""Optuna's trials as plain records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from optuna.trial import FrozenTrial

from ...formulation.result import Scalar
from .scores import Goal, Score


@dataclass(frozen=True)
class Trial:
    """`scores` follow the training instances, as far as the trial got. Trial 0 is the defaults."""

    number: int
    state: str
    """`complete`, `pruned`, `fail` or `running`."""
    values: Mapping[str, Scalar]
    scores: tuple[Score, ...]
    reason: str | None = None

    @classmethod
    def of(cls, trial: FrozenTrial) -> "Trial":
        scores = tuple(Score(**score) for score in trial.user_attrs.get("scores", ()))
        return cls(
            trial.number, trial.state.name.lower(), trial.params, scores, trial.user_attrs.get("reason")
        )

    def mean(self, goal: Goal) -> float:
        return fmean(score.on(goal) for score in self.scores)

    def estimate(self, goal: Goal, best: "Trial") -> float:
        """The best trial's mean, plus what this one lost to it on the instances that it ran.

        Instances differ so much that a pruned trial's own mean would not compare with a complete one's.
        """
        pairs = zip(self.scores, best.scores, strict=False)
        return best.mean(goal) + fmean(own.on(goal) - theirs.on(goal) for own, theirs in pairs)

    @property
    def mean_seconds(self) -> float:
        return fmean(score.seconds for score in self.scores)

    @property
    def mean_root_gap(self) -> float | None:
        """Over the instances on which there was one."""
        gaps = [score.root_gap for score in self.scores if score.root_gap is not None]
        return fmean(gaps) if gaps else None


def best_trial(trials: Sequence[Trial], goal: Goal) -> Trial | None:
    """Of equals the earliest, so that the defaults give way only to something better."""
    complete = (trial for trial in trials if trial.state == "complete")
    return min(complete, key=lambda trial: (round(trial.mean(goal), 9), trial.number), default=None)


def pareto_front(trials: Sequence[Trial], goal: Goal) -> list[Trial]:
    """The trials that no other beats on both quality and time, fastest first."""
    unbeaten: list[Trial] = []
    complete = (trial for trial in trials if trial.state == "complete")
    for trial in sorted(complete, key=lambda trial: (trial.mean_seconds, trial.mean(goal))):
        if not unbeaten or trial.mean(goal) < unbeaten[-1].mean(goal):
            unbeaten.append(trial)
    return unbeaten
