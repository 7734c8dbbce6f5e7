"""Process settings that must be made before numpy is imported."""

import ctypes
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tuned_environment() -> dict[str, str]:
    # Jobs run side by side, and a sum must not depend on how many threads took part.
    variables = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    # Without AVX-512, old and new nodes of a cluster round alike, and sorting is several times faster on AMD.
    # numpy passes over the names that its version does not know.
    if not {"NPY_ENABLE_CPU_FEATURES", "NPY_DISABLE_CPU_FEATURES"} & os.environ.keys():
        variables["NPY_DISABLE_CPU_FEATURES"] = "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_ICL AVX512_SPR"
    return variables


def tune_process() -> None:
    os.environ.update(tuned_environment())
    # glibc would hand every large temporary array back to the system, and then pay to have its pages zeroed again.
    if sys.platform != "linux":
        return
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)
        mallopt(_M_ARENA_MAX, 1)  # or the two above would not hold for other threads
