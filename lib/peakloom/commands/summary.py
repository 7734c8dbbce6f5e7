"""What a run tells the user at its end: a summary of each result, and notes on the project's files."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from peakloom.formats.results.folder import read_record
from peakloom.formats.results.publishing import EDITED
from peakloom.formats.results.quantities import CALIBRATION, CONCENTRATIONS, RESPONSES
from peakloom.formats.results.renaming import RENAMED, renamed_ids
from peakloom.formats.runs.recognition import has_raw_name
from peakloom.formats.runs.vendor.containers import has_vendor_name
from peakloom.model.errors import name_some
from peakloom.model.record import CalibrationRecord, CompoundsRecord, CorrectionRecord
from peakloom.model.result import COMPOUNDS, CORRECTED, FILTERED
from peakloom.plan.project import Plan
from peakloom.project.loading import Project
from peakloom.project.sample_sheet import name_from_file
from peakloom.project.sources import relative_path
from peakloom.quality.differences import DIFFERENCES, NOTABLE_Q
from peakloom.steps.work_files import unit_of

_MOST_WARNINGS, _MOST_COLUMNS = 8, 20


def shown(path: Path) -> str:
    """The shorter of the relative and the absolute path."""
    return min(str(relative_path(path)), str(path.absolute()), key=len)


def as_typed(path: Path) -> str:
    """For a command that the user may copy."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))


def print_summary(folders: Sequence[Path], report: Path | None) -> None:
    for folder in folders:
        record = read_record(folder)
        total = max(sum(record["cells"].values()), 1)
        shares = ", ".join(f"{count / total:.0%} {status}" for status, count in record["cells"].items())
        rows = " and ".join(
            word for key, word in (("library", "targets"), ("components", "components")) if key in record
        )
        rows = rows or "features"
        print(
            f"\n{record['name']}: {record['features']:,} {rows} in {len(record['sample_columns'])} samples ({shares})"
        )
        _print_columns(record["inputs"])
        for step in record.get("matching", {}).get("steps", [])[:_MOST_WARNINGS]:
            doubt = f", about {step['expected_false']:.0f} of them false" if "expected_false" in step else ""
            print(f"  {step['input']}: {step['matches']:,} matches{doubt}")
        if known := record.get("known"):
            chance = f"by the decoys, {known['chance_share_of_matches']:.0%} of them by chance"
            print(f"  {known['matched']:,} of {known['known_ions']:,} known ions matched by m/z; {chance}")
        if "named" in record.get("components", {}):
            print(f"  A library suggests a name for {record['components']['named']:,} components")
        if ms2 := record.get("ms2"):
            named = f", and a library suggests a name for {ms2['named_features']:,}" if "named_features" in ms2 else ""
            print(f"  {ms2['features_with_spectra']:,} features have MS2 spectra{named}")
        if edits := record.get("edits"):
            failed = f", and {len(edits['not_applied']):,} not" if edits["not_applied"] else ""
            print(f"  {edits['file']['file']}: {sum(edits['applied'].values()):,} edits were applied{failed}")
        print(f"  {shown(folder / 'features.tsv')}")
        _print_for_statistics(folder, record.get("correction"), record.get("filter"))
        if calibration := record.get("calibration"):
            _print_concentrations(folder, CalibrationRecord(**calibration))
        elif record.get("targets", {}).get("with_internal_standard"):
            print(f"  {shown(folder / RESPONSES)}: the ratios to the internal standards")
        if compounds := record.get("compounds"):
            _print_compounds(folder, CompoundsRecord(**compounds))
        if differences := record.get("differences"):
            found = f"{differences['notable']:,} of {differences['tested']:,} rows differ at q {NOTABLE_Q:g}"
            found = found if differences["tested"] else "too few samples in each group for a test"
            print(f"  {shown(folder / DIFFERENCES)}: {found}; {differences['in_one_group']:,} are in one group only")
        limit = _MOST_WARNINGS + len(record.get("skipped", ()))
        for warning in record["warnings"][:limit]:
            print(f"  Warning: {warning}")
        if len(record["warnings"]) > limit:
            print(f"  {len(record['warnings']) - limit} more warnings are in {shown(folder / 'run.json')}")
    if report:
        print(f"\nReport: {shown(report)}")


def _print_columns(inputs: list[dict]) -> None:
    for one in inputs:
        if (samples := one.get("sample_columns")) is not None:
            print(f"  {one['file']}: {len(samples):,} samples: {name_some(samples, _MOST_COLUMNS) or 'none'}")
            print(f"    not samples: {name_some(one['other_columns'], _MOST_COLUMNS)}")


def _print_for_statistics(folder: Path, correction: dict | None, filtered: dict | None) -> None:
    record = CorrectionRecord(**correction) if correction else None
    if record:
        print(f"  {shown(folder / CORRECTED)}: {'only a copy, ' * bool(record.only_a_copy)}{record.summary}")
    if filtered:
        print(f"  {shown(folder / FILTERED)}: the {filtered['kept']:,} rows that pass the filters")
    if record and record.advice:
        print(f"  Advice: {record.advice}")


def _print_concentrations(folder: Path, record: CalibrationRecord) -> None:
    cells = ", ".join(f"{count:,} {word.replace('_', ' ')}" for word, count in record.cells.items())
    print(f"  {shown(folder / CONCENTRATIONS)}{f' ({record.unit})' * bool(record.unit)}: {cells or 'no samples'}")
    print(
        f"  {shown(folder / CALIBRATION)}: {record.curves:,} curves, {record.flagged_curves:,} of them flagged; "
        f"{record.left_out:,} of {record.calibrators:,} calibrators were left out"
    )


def _print_compounds(folder: Path, record: CompoundsRecord) -> None:
    both = "" if record.in_both_polarities is None else f", {record.in_both_polarities:,} in both polarities"
    print(f"  {shown(folder / COMPOUNDS)}: {record.count:,} compounds{both}")
    if record.difference_sd_ppm is None:
        accuracy = "unit resolution cannot tell formulas"
    elif record.mass_error_ppm is None:
        accuracy = "the masses do not show their own error, so trust the formulas little"
    else:
        accuracy = f"by the formulas, m/z reads {record.mass_error_ppm:+.1f} ppm off"
    print(f"    {record.sure_masses:,} with a sure mass, {record.sure_formulas:,} with a sure formula; {accuracy}")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}", flush=True)


@dataclass(frozen=True)
class FolderState:
    """A result folder before it is written again."""

    folder: Path
    edited: set[Path]
    renamed: set[str]

    @classmethod
    def of(cls, folder: Path) -> "FolderState":
        return cls(folder, {path for path in (folder / EDITED).rglob("*") if path.is_file()}, renamed_ids(folder))

    def changes(self) -> Iterator[str]:
        now = FolderState.of(self.folder)
        if kept := sorted(now.edited - self.edited):
            yield f"You had changed some results. Your versions are kept as {name_some(map(shown, kept))}."
        if renamed := now.renamed - self.renamed:
            yield f"{len(renamed):,} feature identifiers changed or went. See {shown(self.folder / RENAMED)}."


def of_raw_files(project: Project, plan: Plan) -> Iterator[str]:
    if plan.absent:
        yield f"These raw files are absent, so their stored points are used: {name_some(plan.absent)}."
    if earlier := [name for name, raw in plan.absent.items() if raw.stamp not in raw.stamps_seen[:1]]:
        yield f"For {name_some(earlier)}, those are the points of an earlier file than the one last seen there."
    if project.raw_files.recovered:
        yield "work/raw_files.json was damaged or missing. Archived runs were found by their samples' names."
    listed = {path for entry in project.datasets.values() for path in entry.listed}
    known, new = {os.path.realpath(path) for path in listed}, list[str]()
    for folder in sorted({path.parent for path in listed}):
        with suppress(OSError):
            # A vendor's file and its conversion are one run.
            runs = {name_from_file(path.name): has_vendor_name(path) for path in listed if path.parent == folder}
            beside = (path for path in sorted(folder.iterdir()) if has_raw_name(path))
            beside = (path for path in beside if runs.get(name_from_file(path.name)) in (None, has_vendor_name(path)))
            new += [path.name for path in beside if os.path.realpath(path) not in known]
    if new:
        yield f"Raw files that no sheet lists lie beside the others: {name_some(new)}. 'peakloom add' adds them."


def of_other_work(plan: Plan) -> Iterator[str]:
    for job in (job for job in plan.jobs if job.rule == "publish"):
        yield from job.arguments["current_work"].notes_on_replaced_files()
    for name, files in plan.other_work().items():
        # A file that has a second name, as after a dataset was renamed, frees nothing when it goes.
        size_mb = sum(status.st_size for status in map(os.stat, files) if status.st_nlink < 2) / 1e6
        folder = shown(plan.root / "work" / name)
        if name in plan.results:
            samples = name_some(dict.fromkeys(map(unit_of, files)))
            yield f"{folder} also holds {size_mb:,.0f} MB of runs that this config does not use ({samples})."
        else:
            yield f"{folder} holds {size_mb:,.0f} MB of work that this config does not name, and no run deletes."
