"""Putting a library on the runs' scale, where one of them has times and no retention indices."""

from dataclasses import replace

import numpy as np

from peakloom.model.errors import InputError
from peakloom.model.gc import ApexList, Library


def on_scale_of(library: Library, run: ApexList, ri_may_be_seconds: bool) -> Library:
    """``run`` is a usual one. Without markers, its ``ri`` are its times."""
    assert run.ri is not None
    has_ri = any(target.ri is not None for target in library.targets)
    times_s = np.array([np.nan if target.rt_s is None else target.rt_s for target in library.targets])
    has_times, is_indexed = np.isfinite(times_s).any(), not np.array_equal(run.ri, run.rt_s)
    if has_ri and is_indexed:
        return library
    if has_ri and ri_may_be_seconds:
        warning = (
            "There are no markers, so the library's RI column is taken to hold times in seconds. If it holds retention "
            "indices, other compounds have been given the targets' names: name 'markers'."
        )
        return replace(library, warnings=(*library.warnings, warning))
    if not has_times:
        if has_ri:
            raise InputError(
                "The library has retention indices, but the runs have none. Name 'markers' in the config, or give the "
                "library's records a RETENTIONTIME in minutes."
            )
        return library
    # Most programs write minutes, but some write seconds under the same key.
    within = [np.sum((times >= run.rt_s[0]) & (times <= run.rt_s[-1])) for times in (times_s, times_s / 60)]
    times_s, unit = (times_s / 60, ", as seconds") if within[1] > within[0] else (times_s, "")
    ri = np.interp(times_s, run.rt_s, run.ri, left=np.nan, right=np.nan) if is_indexed else times_s
    targets = tuple(
        replace(one, ri=own if np.isfinite(own) else None) for one, own in zip(library.targets, ri.tolist())
    )
    scale = "" if is_indexed else " The RI columns hold seconds."
    warning = f"The targets were sought by the library's retention times{unit}, which must be of this method.{scale}"
    return replace(library, targets=targets, warnings=(*library.warnings, warning))
