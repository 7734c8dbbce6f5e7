"""Several small files in one of Snakemake's jobs, since starting Python costs as much as the work on one.

Each file keeps its own work file and log. The first of a bundle that is still to do leads it: its command does the
others too, and whatever needs one of them waits for the leader's output instead.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from peakloom.plan.jobs import Job
from peakloom.plan.resources import work_s
from peakloom.study.stages import STAGES

# Beside this much work a start costs little, and a study of minutes still has jobs for many cores.
_MOST_WORK_S, _MOST_FILES = 10.0, 16


def companions_by_leader(jobs: Sequence[Job]) -> dict[Job, list[Job]]:
    """A cluster's node plans again later. It finds the same leaders, since a leader's own file is written last."""
    per_file = sorted((job for job in jobs if STAGES[job.rule].units == "files"), key=_stage_of)
    bundles = (bundle for _, own in groupby(per_file, _stage_of) for bundle in _bundles(own))
    to_do = ([job for job in bundle if not job.output.exists()] for bundle in bundles)
    return {own[0]: own[1:] for own in to_do if len(own) > 1}


def _stage_of(job: Job) -> tuple[str, str]:
    return job.name, job.rule


def _bundles(jobs: Iterator[Job]) -> Iterator[list[Job]]:
    bundle, total_s = list[Job](), 0.0
    for job in jobs:
        own_s = work_s(job)
        if len(bundle) == _MOST_FILES or total_s + own_s > _MOST_WORK_S:
            yield bundle
            bundle, total_s = [], 0.0
        bundle.append(job)
        total_s += own_s
    yield bundle
