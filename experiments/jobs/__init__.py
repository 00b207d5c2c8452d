"""The one job runner: local processes or a Dask cluster, with results kept so that a rerun resumes."""

from ...common.errors import JobError
from .job import Job, Outcome
from .keys import fingerprint
from .runner import Runner

__all__ = ["Job", "JobError", "Outcome", "Runner", "fingerprint"]
