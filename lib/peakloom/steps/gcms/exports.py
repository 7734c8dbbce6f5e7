"""A GC-MS result in TargetSearch's formats."""

from dataclasses import replace
from pathlib import Path

from peakloom.formats.file_names import readable_names
from peakloom.formats.libraries.markers import write_markers
from peakloom.formats.libraries.targets import write_library
from peakloom.formats.r_text import write_r_table
from peakloom.formats.runs.nc4 import write_traces
from peakloom.formats.targetsearch.results import write_results
from peakloom.formats.targetsearch.ri_files import write_apexes
from peakloom.model.result import Result
from peakloom.project.config import GcmsDataset
from peakloom.project.recorded import settings_of
from peakloom.report.gc_runs import stored_apexes, stored_traces


def write_gc_exports(folder: Path, result: Result, picks: dict[str, Path]) -> None:
    details, config, samples = result.gcms, settings_of(result), result.table.samples
    assert isinstance(config, GcmsDataset)
    settings = config.export
    stems, stores, profile = readable_names(samples), [picks[sample] for sample in samples], details.profile
    if settings.targetsearch:
        write_results(
            folder / "TargetSearch",
            profile,
            details.redundancy,
            config.redundancy.show,
            samples,
            details.quantifier_rows,
        )
        targets = zip(profile.library.targets, profile.windows_ri.tolist())
        as_used = tuple(replace(target, windows_ri=tuple(windows)) for target, windows in targets)
        write_library(folder / "library.txt", replace(profile.library, targets=as_used))
        sheet = {
            "CDF_FILE": [f"{stem}.cdf" for stem in stems],
            "MEASUREMENT_DAY": [s.batch or "1" for s in result.samples],
        }
        write_r_table(folder / "samples.txt", sheet | {"SAMPLE_NAME": list(samples)})
        if details.markers is not None:
            write_markers(folder / "markers.txt", details.markers)
    if settings.ri_files != "none":
        for stem, apexes in zip(stems, stored_apexes(stores, details.markers, details.marker_rt_s)):
            write_apexes(folder / f"RI_{stem}.{'txt' if settings.ri_files == 'text' else 'dat'}", apexes)
    if settings.nc4:
        for stem, traces in zip(stems, stored_traces(stores, details.markers, details.marker_rt_s)):
            if traces is not None:
                write_traces(folder / f"{stem}.nc4", traces)
