"""Windows allows a path only 259 signs, unless its administrator has lifted that limit."""

import ctypes
import sys

from peakloom.model.errors import InputError
from peakloom.plan.project import Plan

_MOST_SIGNS = 259
_MARKER_FOLDER = "/.snakemake/incomplete/"


def longest_path(plan: Plan) -> int:
    """Snakemake marks a running job with a file whose name is the output's path in base 64."""
    within = max(len(job.output.relative_to(plan.root).as_posix().encode()) for job in plan.jobs)
    return len(str(plan.root)) + len(_MARKER_FOLDER) + 4 * -(-within // 3)


def check_path_lengths(plan: Plan) -> None:
    if sys.platform == "win32" and (excess := longest_path(plan) - _MOST_SIGNS) > 0:
        are_enabled = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", lambda: 0)
        if not are_enabled() & 0xFF:
            raise InputError(
                f"{plan.root}: the paths of the work files would be {excess} signs too long for Windows. Set 'output' "
                "to a shorter folder, such as C:/peakloom, or have long paths enabled."
            )
