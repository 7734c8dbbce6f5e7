"""Writing a first config and sample sheets for some raw files."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from peakloom.formats.libraries.targets import read_library
from peakloom.formats.libraries.transitions import write_transitions
from peakloom.formats.runs.srm import read_chromatograms
from peakloom.formats.streams import write_text
from peakloom.formats.tsv import write_tsv
from peakloom.model.errors import InputError, name_some, raise_problems
from peakloom.model.samples import pair_polarities
from peakloom.model.table import texts
from peakloom.project import new_files
from peakloom.project.new_files import NewFile
from peakloom.project.sources import relative_path
from peakloom.quantify.drafting import draft_transitions

_HEAD = """\
# Paths are relative to this file. Every setting is listed in docs/settings.md; none is needed.
output: results
datasets:
"""
_LARGEST_TARGET_LIST_BYTES = 20_000_000  # A larger library is a reference collection, and slow to read.
_ONLY_DATASET, _TRANSITIONS = "study", "transitions.tsv"
_SRM_LINES = ["kind: srm", f"transitions: {_TRANSITIONS}", "# calibration: {unit: ng/mL}"]
_DRAFTED_RUNS = 8
PAUSE_S = 2 * 24 * 3600  # A sequence that rests for longer than a weekend is most likely another batch.


@dataclass(frozen=True)
class _Dataset:
    files: list[NewFile]
    lines: list[str]  # of the config, but for its sheet


def start_project(folder: Path, inputs: Sequence[Path]) -> tuple[dict[str, int], list[str]]:
    """Returns each sheet that was written with its number of samples, and notes for the user."""
    _refuse_existing(folder, ["config.yaml", "samples.tsv"])
    notes: list[str] = []
    runs = [path for path in inputs if not _is_library(path)]
    files = new_files.looked_at(new_files.find_raw_files(runs or inputs, notes), notes)
    # A file that cannot be read goes with the others, if those are all SRM runs.
    is_panel = {file.glance.kind for file in files if not file.glance.problem} == {"srm"}
    srm_files = [file for file in files if is_panel or file.glance.is_srm]
    datasets = _split([file for file in files if file.glance.kind == "lcms" and not is_panel], notes)
    if srm_files:
        _refuse_existing(folder, [_TRANSITIONS])
        datasets["srm" if len(srm_files) < len(files) else _ONLY_DATASET] = _Dataset(srm_files, _SRM_LINES)
    if gc_files := [file for file in files if file.glance.is_gcms]:
        datasets["gcms" if datasets else _ONLY_DATASET] = _gcms_dataset(
            new_files.of_new_study(gc_files), folder, inputs, notes
        )
    elif unused := [path.name for path in inputs if path not in runs]:
        notes.append(f"{name_some(unused)}: not used. For MS2 spectra, name it under 'ms2: {{libraries: [...]}}'.")
    are_alike = all(len(dataset.files) == len(files) for dataset in datasets.values())
    sheets = {name: "samples.tsv" if are_alike else f"samples_{name}.tsv" for name in datasets}
    _refuse_existing(folder, list(sheets.values()))
    listed = {sheets[name]: dataset.files for name, dataset in datasets.items()}
    columns = {sheet: guessed_sheet(folder / sheet, own, notes) for sheet, own in listed.items()}
    for sheet, own_columns in columns.items():
        write_tsv(folder / sheet, own_columns)
    if srm_files:
        notes.append(_write_draft(folder / _TRANSITIONS, srm_files))
    names = [columns[sheets[sign]]["sample"].tolist() for sign in ("positive", "negative") if sign in sheets]
    combination = _both_polarities(names[0], names[1], notes) if names else ""
    sections = ("\n    ".join([f"  {name}:", f"samples: {sheets[name]}", *one.lines]) for name, one in datasets.items())
    write_text(folder / "config.yaml", _HEAD + "\n".join(sections) + "\n" + combination)
    return {sheet: len(own) for sheet, own in listed.items()}, list(dict.fromkeys(notes))


def _both_polarities(positive: list[str], negative: list[str], notes: list[str]) -> str:
    lines = ["combine:", "  both:", "    datasets: [positive, negative]", "    polarities: true"]
    if paired := len(pair_polarities(positive, negative)):
        notes.append(f"{paired} samples are in both polarities; results/both will have their compounds as one table.")
    else:
        notes.append("For one table of both, name each sample alike in both sheets, and uncomment 'combine'.")
    return "".join(f"{'' if paired else '# '}{line}\n" for line in lines)


def _refuse_existing(folder: Path, names: list[str]) -> None:
    remedy = "Edit it, add files with 'peakloom add', or choose another folder."
    raise_problems([f"{folder / name} exists already. {remedy}" for name in names if (folder / name).exists()])


def _split(files: list[NewFile], notes: list[str]) -> dict[str, _Dataset]:
    """The LC-MS runs, by polarity if they have both."""
    signs = ("positive", "negative")
    if not all(any(sign in file.glance.polarities for file in files) for sign in signs):
        return (
            {_ONLY_DATASET: _Dataset(files, ["# polarity: positive    # needed only if the files hold both"])}
            if files
            else {}
        )
    notes.append("The files hold both polarities, so each has a dataset of its own.")
    if unsigned := [file.path.name for file in files if not file.glance.polarities]:
        notes.append(f"In both, as they state no polarity: {name_some(unsigned)}. Delete each from the wrong sheet.")
    return {
        sign: _Dataset([file for file in files if sign in (file.glance.polarities or signs)], [f"polarity: {sign}"])
        for sign in signs
    }


def _is_library(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".msp", ".msl")) and path.is_file()


def _gcms_dataset(files: list[NewFile], folder: Path, inputs: Sequence[Path], notes: list[str]) -> _Dataset:
    """One library among the files lists the targets, if they can be placed in the runs. Else it suggests names."""
    found = list(dict.fromkeys(filter(_is_library, [*inputs, *new_files.files_within(inputs)])))
    libraries = [relative_path(path.resolve(), folder.resolve()).as_posix() for path in found]
    has_ladder = any(file.type == "ladder" for file in files)
    if len(found) == 1 and (has_ladder or _has_times(found[0])):
        note = f"The targets are taken to be those of {libraries[0]}."
        library = f"library: {json.dumps(libraries[0], ensure_ascii=False)}    # the targets: MSP, MSL or a table"
        components = "# components: {}    # to find all other compounds too"
    else:
        note = "All their components will be found" + (f", with names from {name_some(libraries)}" * bool(libraries))
        note += ". For a list of targets, name it as 'library' in config.yaml."
        library = "# library: targets.msp    # compounds to search for: MSP, MSL or a table"
        listed = json.dumps(libraries, ensure_ascii=False) if libraries else "[names.msp]"
        components = f"{'# ' * (not libraries)}components: {{libraries: {listed}}}    # spectra that suggest names"
    notes.append(f"Taken as GC-MS runs: {name_some(file.path.name for file in files)}. {note}")
    markers = "# markers: markers.tsv    # or fame; for retention indices"
    if has_ladder:
        markers = "markers: alkanes    # or fame: what the ladder holds"
    return _Dataset(files, ["kind: gcms", library, components, markers])


def _write_draft(path: Path, files: list[NewFile]) -> str:
    """From some standards and QCs, or else from some samples."""
    files = [file for file in files if file.glance.is_srm]
    chosen = [file for file in files if file.type in ("standard", "qc")] or files
    draft = draft_transitions(
        [read_chromatograms(file.path, []) for file in chosen[:: 1 + len(chosen) // _DRAFTED_RUNS]]
    )
    write_transitions(path, draft)
    return (
        f"Taken as SRM runs. {path.name} lists their {len(draft)} transitions as {draft.targets.count} targets, each "
        "at its tallest peak. Check those times, name the targets and their internal standards, and add a row for "
        "each isomer that shares a trace. For concentrations, give the standards and QCs theirs in the sheet."
    )


def _has_times(library: Path) -> bool:
    if library.stat().st_size <= _LARGEST_TARGET_LIST_BYTES:
        with suppress(InputError):  # The run will report it.
            return any(target.rt_s is not None for target in read_library(library).targets)
    return False


def guessed_sheet(path: Path, files: list[NewFile], notes: list[str]) -> dict[str, np.ndarray]:
    names, ranks = new_files.sample_names(files), new_files.injection_ranks(files)
    notes += new_files.type_notes(names, files)
    if ranks is None:
        notes.append(f"{path.name}: the files do not tell their order. Fill it in, or drift will not be corrected.")
    else:
        notes.append(f"{path.name}: the order is that of the files' acquisition times.")
        in_turn = sorted(zip((file.glance.acquired or 0.0 for file in files), names))
        if resumed := [name for (before, _), (time, name) in pairwise(in_turn) if time - before > PAUSE_S]:
            notes.append(
                f"{path.name}: days pass before {name_some(resumed)}. Fill in batch if a new one begins there."
            )
    empty = texts([""] * len(files))
    return {
        "sample": texts(names),
        "file": texts(file.path_from(path.parent) for file in files),
        "batch": empty,
        "type": texts(file.type for file in files),
        "group": empty,
        "order": texts(map(str, ranks)) if ranks else empty,
    } | dict.fromkeys(("concentration", "dilution") * any(file.glance.is_srm for file in files), empty)
