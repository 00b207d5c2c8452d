"""The one job runner: local processes or a Dask cluster, with results kept so that a rerun resumes."""

from .job import Job, JobError, Outcome
from .keys import fingerprint
from .runner import Runner

__all__ = ["Job", "JobError", "Outcome", "Runner", "fingerprint"]
