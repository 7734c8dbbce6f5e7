"""Rule align: the peak lists of one batch to its features."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from peakloom.formats.results.store import read_store, write_store
from peakloom.lcms.alignment.align import align_peaks
from peakloom.lcms.settings import AlignSettings
from peakloom.model.alignment import RunCorrection
from peakloom.model.errors import InputError, name_some
from peakloom.model.peaks import PeakList
from peakloom.model.record import LcmsInput
from peakloom.model.samples import first_complete, natural_key
from peakloom.steps.bad_files import readable_samples


def align(
    output: Path,
    picks: dict[str, Path],
    blanks: list[str],
    orders: dict[str, float | None],
    skip_bad: bool,
    settings: AlignSettings,
) -> None:
    samples, problems = readable_samples(picks, skip_bad)
    if not samples:
        write_store(output, samples=samples, problems=problems)
        return
    peak_lists: list[PeakList] = [read_store(picks[sample], "peak_list") for sample in samples]
    signed = {
        sign: [s for s, one in zip(samples, peak_lists) if one.polarity == sign] for sign in ("positive", "negative")
    }
    if all(signed.values()):
        raise InputError(
            f"One batch holds positive runs ({name_some(signed['positive'], 3)}) and negative ones "
            f"({name_some(signed['negative'], 3)}). Make a dataset, with its own sample sheet, for each polarity."
        )
    is_blank = [sample in blanks for sample in samples]
    acquired = [read_store(picks[sample], "acquired") for sample in samples]
    place = first_complete([orders[sample] for sample in samples], acquired)
    # Names decide what is left, so that sorting the sheet changes nothing.
    injected = sorted(range(len(samples)), key=lambda run: (place[run], natural_key(samples[run])))
    alignment = align_peaks([peak_lists[run] for run in injected], settings, is_blank=[is_blank[r] for r in injected])
    listed = np.argsort(injected).tolist()
    alignment = replace(
        alignment, peak_rows=alignment.peak_rows[:, listed], corrections=[alignment.corrections[run] for run in listed]
    )
    write_store(
        output,
        alignment=alignment,
        samples=samples,
        problems=problems,
        is_blank=is_blank,
        orders=[orders[sample] for sample in samples],
        acquired=min(filter(None, acquired), default=None),
        stores={sample: f"pick/{picks[sample].name}" for sample in samples},
        polarity=next((sign for sign, names in signed.items() if names), None),
        inputs=[_describe(*run) for run in zip(samples, peak_lists, alignment.corrections)],
        chromatograms=[read_store(picks[sample], "chromatogram") for sample in samples],
    )


def _describe(sample: str, peak_list: PeakList, correction: RunCorrection) -> LcmsInput:
    """The file's name is added later, so that aligning does not depend on it."""
    return LcmsInput(
        sample=sample,
        file="",
        measured=peak_list.traits,
        counts=peak_list.counts,
        anchors=correction.anchors,
        warnings=list(peak_list.warnings),
        rt_range_s=peak_list.rt_range_s,
    )
