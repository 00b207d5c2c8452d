"""Optuna's trials as plain records."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, groupby
from statistics import fmean

import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from ...formulation.result import Scalar
from .request import Goal
from .scores import Score


@dataclass(frozen=True)
class Trial:
    """`scores` follow the instances of its round, as far as the trial got. Trial 0 is the defaults."""

    number: int
    state: str
    """`complete`, `pruned`, `fail` or `running`."""
    values: Mapping[str, Scalar]
    scores: tuple[Score, ...]
    reason: str | None = None
    round: int = 0

    @classmethod
    def of(cls, trial: FrozenTrial) -> "Trial":
        scores = tuple(Score(**score) for score in trial.user_attrs.get("scores", ()))
        reason, round_number = trial.user_attrs.get("reason"), trial.user_attrs.get("round", 0)
        return cls(trial.number, trial.state.name.lower(), trial.params, scores, reason, round_number)

    def mean(self, goal: Goal) -> float:
        return fmean([score.on(goal) for score in self.scores])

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
    """Of the latest round, which began with the best of the one before.

    Of equals the earliest, so that the defaults give way only to something better.
    """
    complete = [trial for trial in trials if trial.state == "complete"]
    latest = max((trial.round for trial in complete), default=0)
    rivals = (trial for trial in complete if trial.round == latest)
    return min(rivals, key=lambda trial: (round(trial.mean(goal), 9), trial.number), default=None)


def estimates(trials: Sequence[Trial], goal: Goal) -> dict[int, float]:
    """What each finished trial would score on the first round's instances.

    A round's first trial repeats the best of the round before, which links their scales. As that best was
    partly lucky, later rounds look a little too good. So these guide the search, and are never the verdict.
    """
    found: dict[int, float] = {}
    carried = None
    for _, group in groupby(sorted(trials, key=lambda own: own.round), key=lambda own: own.round):
        own = list(group)
        if (best := best_trial(own, goal)) is None or own[0].state == "running":
            continue
        link = own[0] if own[0].state == "complete" else best
        shift = 0.0 if carried is None else carried - link.mean(goal)
        found |= {t.number: t.estimate(goal, best) + shift for t in own if t.state in ("complete", "pruned")}
        carried = found[best.number]
    return found


def pareto_front(trials: Sequence[Trial], goal: Goal) -> list[Trial]:
    """The trials that no other beats on both quality and time, fastest first."""
    unbeaten: list[Trial] = []
    complete = (trial for trial in trials if trial.state == "complete")
    for trial in sorted(complete, key=lambda trial: (trial.mean_seconds, trial.mean(goal))):
        if not unbeaten or trial.mean(goal) < unbeaten[-1].mean(goal):
            unbeaten.append(trial)
    return unbeaten


def round_studies(
    trials: Sequence[Trial], goal: Goal, space: Mapping[str, BaseDistribution]
) -> list[optuna.Study]:
    """Only a complete trial has a value, as a pruned one's is the mean of other instances."""
    studies: dict[int, optuna.Study] = {}
    directions = [optuna.study.StudyDirection.MINIMIZE] * (1 + (goal == "tradeoff"))
    for trial in (own for own in trials if own.state != "running"):
        if trial.round not in studies:
            with quiet_optuna():
                studies[trial.round] = optuna.create_study(
                    directions=directions, study_name=f"round {trial.round}"
                )
        means = accumulate(score.on(goal) for score in trial.scores if goal != "tradeoff")
        frozen = optuna.trial.create_trial(
            state=TrialState[trial.state.upper()],
            values=[trial.mean(goal), trial.mean_seconds][: len(directions)]
            if trial.state == "complete"
            else None,
            params=dict(trial.values),
            distributions={name: space[name] for name in trial.values},
            intermediate_values={k: total / k for k, total in enumerate(means, 1)},
            user_attrs={"trial": trial.number, "mean_root_gap": trial.mean_root_gap},
        )
        studies[trial.round].add_trial(frozen)
    return list(studies.values())


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
