"""A GC-MS Result with the components of its runs as further rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakloom.formats.libraries.ei import read_portions
from peakloom.formats.results.renaming import Identified
from peakloom.gcms.components.naming import LibrarySearch, Names
from peakloom.gcms.components.table import Components, find_components, has_peak_at, is_bleed
from peakloom.gcms.locating.scales import Scales
from peakloom.gcms.search import typical_run
from peakloom.gcms.settings import ComponentSettings
from peakloom.model.components import RunComponents
from peakloom.model.errors import InputError, name_some
from peakloom.model.record import ComponentsRecord
from peakloom.model.result import CellDetails, ComponentDetails, Result
from peakloom.model.samples import STUDY_TYPES, natural_key
from peakloom.model.spectra import Spectra
from peakloom.model.table import COMPONENT, FeatureTable, gathered, numbered, texts
from peakloom.numeric.gaps import median_skipping
from peakloom.project.sources import Source, input_record
from peakloom.report.view import View

_CLEAR_SNR, _FEWEST_ANCHORS = 10.0, 2
_NOTHING_FOUND = (
    "No component was found. One needs several masses that peak together, so runs of selected ions need a 'library' of "
    "targets. Check the files with 'peakloom inspect'."
)
_MOST_MISSED_SHARE = 0.05  # of the rows. Drift alone takes a few beyond a run's ends.
_SAME_FIRST_MASS = 10  # A run's lightest masses may have no signal.
_MARKER_WIDTHS, _TARGET_WIDTHS = 1.0, 0.5


def with_components(
    view: View,
    runs: Sequence[RunComponents],
    settings: ComponentSettings,
    libraries: Sequence[Source],
    earlier: Identified | None,
) -> Result:
    """The view's Result has the targets, if there are any. A component that is one of them gets no second row."""
    result, samples = view.result, view.result.samples
    # The richest sample leads. Names decide what is left, so that sorting the sheet changes nothing.
    clear = [int(np.sum(run.snr[:, -1] >= _CLEAR_SNR)) for run in runs]
    order = sorted(
        range(len(runs)), key=lambda n: (samples[n].type not in STUDY_TYPES, -clear[n], natural_key(samples[n].name))
    )
    traces = (run.traces for run in view.runs)
    first_clocks = [view.clock(number) for number in range(len(runs))]
    # A ladder is its own measure of time, whatever its batch does.
    batches = [None if sample.type == "ladder" else sample.batch for sample in samples]
    found = find_components(runs, traces, first_clocks, batches, order)
    found = found.take(np.flatnonzero(~_is_a_target(view, found)))
    ri = view.ri_at(found.rows.rt_s) if result.gcms.markers else np.full(len(found.rows), np.nan)
    warnings = _drift_warnings(result, found) + _range_warnings(result, runs, found)
    names, entries = _named(view, found, ri, settings, libraries, warnings)
    table = _table(result, found, ri, names)
    if earlier:
        table = earlier.of_components().handed_on(table)
    record = ComponentsRecord(
        count=len(table),
        peak_width_s=round(float(median_skipping(found.rows.width_s, 0)), 3),
        rt_scatter_s=round(found.drift.scatter_s, 3),
        libraries=list(map(input_record, libraries)),
        library_entries=entries if libraries else None,
        named=int(np.sum(names.columns["name"] != "")) if libraries else None,
        ri_anchors=names.anchors,
    )
    result = _appended(result, table, found, names)
    return replace(result, record=replace(result.record, components=record)).warned("search", warnings)


def _is_a_target(view: View, found: Components) -> np.ndarray:
    """It peaks with a target that was found, and has that one's quantified mass."""
    table = view.result.table
    if not len(table):
        return np.zeros(len(found.rows), bool)
    assert table.cell_rt_s is not None
    times_s = np.column_stack([clock(own) for clock, own in zip(found.drift.clocks, table.cell_rt_s.T)])
    rt_s = median_skipping(times_s, 1)
    fits = has_peak_at(found.rows, rt_s, table.mz, _TARGET_WIDTHS, least_share=0)
    # Of several, it is the one that has most of that mass.
    mass = np.minimum(table.mz, found.rows.spectrum.shape[1] - 1).astype(int)
    heights = fits * found.rows.spectrum[:, mass] * np.nanmedian(found.rows.height, axis=1)[:, None]
    return np.any(fits & (heights == heights.max(axis=0, initial=0)), axis=1)


def _drift_warnings(result: Result, found: Components) -> list[str]:
    if not len(found.rows):
        return [_NOTHING_FOUND] * (not len(result.table))
    lacking = [
        sample.name
        for sample, anchors in zip(result.samples, found.drift.anchors)
        if anchors < _FEWEST_ANCHORS and sample.type in STUDY_TYPES and len(result.samples) > 1
    ]
    note = f"{name_some(lacking)}: too few components are like those of other runs, so no drift was measured from them."
    return [note] * bool(lacking)


def _range_warnings(result: Result, runs: Sequence[RunComponents], found: Components) -> list[str]:
    """What a run did not record looks like what it did not contain."""
    rt_s, short, first_masses = found.rows.rt_s, [], []
    for sample, run, (start_s, end_s) in zip(result.samples, runs, found.spans_s):
        if sample.type in STUDY_TYPES and run.rt_s.size:
            first_masses.append(int(run.recorded_masses.min()))
            if np.sum((rt_s < start_s) | (rt_s > end_s)) > _MOST_MISSED_SHARE * rt_s.size:
                short.append(sample.name)
    warnings = []
    if short:
        warnings.append(
            f"{name_some(short)}: some components elute before the run's first scan or after its last. "
            "Their empty cells do not mean absence."
        )
    if first_masses and max(first_masses) - min(first_masses) > _SAME_FIRST_MASS:
        warnings.append(
            f"The runs' mass ranges start between m/z {min(first_masses)} and {max(first_masses)}. "
            "The components' spectra are unreliable below the latter."
        )
    return warnings


def _named(
    view: View,
    found: Components,
    ri: np.ndarray,
    settings: ComponentSettings,
    libraries: Sequence[Source],
    warnings: list[str],
) -> tuple[Names, int]:
    """And the number of entries that were searched."""
    search, entries = LibrarySearch(found.rows.spectrum, found.is_recorded), 0
    for source in libraries:
        for portion in read_portions(source.path, warnings):
            search.compare(source.name, portion.peaks, portion.counts, portion.entry)
            entries += portion.counts.size
    scales = Scales.of(typical_run(view.gc_runs("apexes"))) if view.result.gcms.markers and entries else None
    names = search.names(ri, scales, settings.min_score / 1000)
    warnings += names.warnings
    if libraries and len(found.rows) and not any(names.entries):
        warnings.append(
            "No component fits a library entry. Check that the libraries hold EI spectra of such compounds."
        )
    return names, entries


def _table(result: Result, found: Components, ri: np.ndarray, names: Names) -> FeatureTable:
    rows, details, mass = found.rows, result.gcms, found.masses[:, 0]
    flags: dict[str, np.ndarray] = {"bleed": is_bleed(rows.spectrum), "saturated": found.is_saturated.sum(axis=1) > 0}
    flags["covered"] = found.is_covered.sum(axis=1) > 0
    if details.markers and details.marker_rt_s is not None:
        marker_s = median_skipping(details.marker_rt_s, 1)
        flags["ladder"] = has_peak_at(rows, marker_s, np.rint(details.markers.mass), _MARKER_WIDTHS).sum(axis=1) > 0
    features = {
        "feature_id": numbered(f"M{one_mass}T{rt_s:.1f}" for one_mass, rt_s in zip(mass.tolist(), rows.rt_s.tolist())),
        "mz": mass.astype(float),
        "rt_s": rows.rt_s,
        "name": names.columns["name"],
        "origin": texts([COMPONENT] * len(rows)),
        "peak_probability": rows.probability.round(3),
        "width_s": rows.width_s,
        "ri": ri,
        **names.columns,
        "flags": texts(";".join(name for name, marks in flags.items() if marks[row]) for row in range(len(rows))),
    }
    cells = found.cells
    return replace(result.table, features=features, values=cells.area, status=cells.status, cell_rt_s=cells.rt_s)


def _appended(result: Result, components: FeatureTable, found: Components, names: Names) -> Result:
    """The targets' rows and columns come first, as they are."""
    targets, count = result.table, len(result.table)
    of_targets = np.r_[np.arange(count), np.full(len(components), -1)]
    of_components = np.r_[np.full(count, -1), np.arange(len(components))]
    table = components
    if count:
        first, second = targets.features | {"origin": texts(["target"] * count)}, components.features
        if taken := set(first["feature_id"]) & set(second["feature_id"]):
            raise InputError(
                f"{result.name}: the library's identifier {taken.pop()!r} is a component's too. Change it."
            )
        features = {
            name: np.r_[first[name], second[name]]
            if name in first and name in second
            else gathered(first[name], of_targets)
            if name in first
            else gathered(second[name], of_components)
            for name in dict.fromkeys([*first, *second])
        }
        cells = {
            name: np.vstack([vars(targets)[name], vars(components)[name]]) for name in ("values", "status", "cell_rt_s")
        }
        table = replace(targets, features=features, **cells)  # type: ignore[arg-type]
    spectra = [np.column_stack([np.flatnonzero(own), own[own > 0]]) for own in found.rows.spectrum]
    own = found.cells
    details = ComponentDetails(
        clocks=found.drift.clocks,
        spectra=Spectra.of(spectra),
        matched=Spectra.of([entry.peaks if entry else np.empty((0, 2)) for entry in names.entries]),
        masses=found.masses,
        cells=CellDetails(mz=own.mz, rt_start_s=own.rt_start_s, rt_end_s=own.rt_end_s, snr=own.snr),
    )
    row, sample = np.nonzero(found.is_saturated)
    saturated = {"feature_id": components.features["feature_id"][row], "sample": texts(table.samples)[sample]}
    saturated = {name: np.r_[result.side_tables["saturated.tsv"][name], column] for name, column in saturated.items()}
    return replace(
        result,
        table=table,
        side_tables=result.side_tables | {"saturated.tsv": saturated},
        details=replace(result.gcms, row_targets=of_targets, components=details.take(of_components)),
    )
