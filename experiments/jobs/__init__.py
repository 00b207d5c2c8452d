"""The one job runner: local processes or a Dask cluster, with results kept so that a rerun resumes."""

from ...common.machine import usable_cores
from ...common.progress import JobProgress, ProgressCallback
from .job import Job, JobError, Outcome
from .keys import fingerprint
from .runner import Runner

__all__ = [
    "Job",
    "JobError",
    "JobProgress",
    "Outcome",
    "ProgressCallback",
    "Runner",
    "fingerprint",
    "usable_cores",
]
