"""Memory and time to ask a scheduler for, from the size of the raw files behind a job."""

import math

from peakloom.plan.jobs import Job, sources_behind

_BASE_MB, _BASE_MIN = 500, 5
_GZIP_RATIO = 3
# Per MB of input: memory for the largest file and for all files together, and seconds. About twice the measured use.
_COST = {
    "pick": (9.0, 0.0, 0.1),
    "pick_apexes": (6.0, 0.0, 0.1),
    "convert_ri": (1.0, 0.0, 0.01),
    "search": (3.0, 0.03, 0.01),
    "train": (12.0, 3.0, 0.3),
    "seek": (4.0, 0.2, 0.05),
    "align": (0.0, 0.2, 0.02),
    "recover": (3.0, 0.1, 0.03),
    "backfill": (3.0, 0.1, 0.03),
    "link": (3.0, 0.1, 0.01),
    "read_tables": (30.0, 10.0, 2.0),
}
_RESULT_COST = (3.0, 0.3, 0.03)


def _sizes_mb(job: Job) -> list[float]:
    sources = sources_behind(job)
    return [s.size_bytes / 1e6 * (_GZIP_RATIO if s.name.lower().endswith((".gz", "mzmlb")) else 1) for s in sources]


def memory_mb(job: Job, threads: int, attempt: int) -> int:
    of_largest, of_all, _ = _COST.get(job.rule, _RESULT_COST)
    sizes = _sizes_mb(job)
    return math.ceil(_BASE_MB + threads * of_largest * max(sizes, default=0) + of_all * sum(sizes)) * 2 ** (attempt - 1)


def runtime_min(job: Job, attempt: int) -> int:
    return math.ceil(_BASE_MIN + _COST.get(job.rule, _RESULT_COST)[2] * sum(_sizes_mb(job)) / 60) * 2 ** (attempt - 1)
