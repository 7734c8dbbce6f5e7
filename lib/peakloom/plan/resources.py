"""Memory and time to ask a scheduler for, from the size of the raw files behind a job."""

import math

from peakloom.plan.jobs import Job, sources_behind
from peakloom.project.sources import Source

_BASE_MB, _BASE_MIN = 500, 5
_GZIP_RATIO = 3
# Per MB of input: memory for the largest file and for all files together, and seconds. About twice the measured use.
_COST = {
    "pick": (9.0, 0.0, 0.1),
    "pick_apexes": (6.0, 0.0, 0.1),
    "convert_ri": (1.0, 0.0, 0.01),
    "deconvolve": (6.0, 0.0, 0.3),
    "search": (3.0, 0.05, 0.03),
    "read_srm": (6.0, 0.0, 0.1),
    "measure_srm": (50.0, 0.5, 0.5),
    "train": (12.0, 3.0, 0.3),
    "seek": (4.0, 0.2, 0.05),
    "align": (0.0, 0.45, 0.02),
    "recover": (3.0, 0.1, 0.03),
    "backfill": (3.0, 0.1, 0.03),
    "link": (3.0, 0.1, 0.01),
    "read_tables": (30.0, 10.0, 2.0),
}
_RESULT_COST = (3.0, 0.3, 0.03)
# These rules work in blocks, so beyond the base their memory grows only this much per MB of tables, and of raw files.
_IN_BLOCKS = ("link", "assemble", "read_tables", "combine", "export", "publish", "report")
_IN_BLOCKS_BASE_MB, _PER_TABLE_MB, _PER_RAW_MB = 4000, 3.0, 0.01


def _size_mb(source: Source) -> float:
    return source.size_bytes / 1e6 * (_GZIP_RATIO if source.name.lower().endswith((".gz", "mzmlb")) else 1)


def memory_mb(job: Job, threads: int, attempt: int) -> int:
    of_largest, of_all, _ = _COST.get(job.rule, _RESULT_COST)
    sizes = {source: _size_mb(source) for source in sources_behind(job)}
    needed = _BASE_MB + threads * of_largest * max(sizes.values(), default=0) + of_all * sum(sizes.values())
    if job.rule in _IN_BLOCKS:
        growth = sum(size * (_PER_RAW_MB if source.is_raw else _PER_TABLE_MB) for source, size in sizes.items())
        needed = min(needed, _IN_BLOCKS_BASE_MB + growth)
    return math.ceil(needed) * 2 ** (attempt - 1)


def work_s(job: Job) -> float:
    return _COST.get(job.rule, _RESULT_COST)[2] * sum(map(_size_mb, sources_behind(job)))


def runtime_min(job: Job, attempt: int) -> int:
    """The base also covers the other small files of a bundle."""
    return math.ceil(_BASE_MIN + work_s(job) / 60) * 2 ** (attempt - 1)
