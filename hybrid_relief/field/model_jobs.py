"""The field rules' relaxation as a job for the model process, and its share of a run."""

from functools import partial

import numpy as np

from hybrid_relief.engine.jobs import Job, ModelJobs, ScheduledJob
from hybrid_relief.engine.pool import SolutionPool
from hybrid_relief.field.network import FieldNetwork
from hybrid_relief.problem.criteria import Criteria

_MODULE = "hybrid_relief.field.models.job"
# A job takes a core from the search: for this share of a long run at most, or half that of a short one.
_SHARE, _LONG_JOB_SECONDS = 0.66, 40


def model_jobs(network: FieldNetwork) -> ModelJobs:
    """Return the jobs that the relaxation can do on this network."""
    places = int(np.count_nonzero(network.is_store | (network.demand > 0)))
    scheduled = ScheduledJob(partial(_scheduled_job, network), _SHARE)
    return ModelJobs(
        modules=(_MODULE,),
        build_seconds=0.3 + len(network.type_ids) * (places / 1_000 + network.arc_count / 100_000),
        bound=partial(_bound_job, network),
        schedule=lambda _: [scheduled],
    )


def _bound_job(network: FieldNetwork, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
    incumbent = best.criteria if (best := pool.best) else None
    return Job(f"{_MODULE}:bound", (network, pool.objective, incumbent, lower_bounds), seconds, pool)


def _scheduled_job(network: FieldNetwork, pool: SolutionPool, lower_bounds: Criteria, seconds: float) -> Job:
    return _bound_job(network, pool, lower_bounds, seconds * min(1, max(0.5, seconds / _LONG_JOB_SECONDS)))
