"""Rule align: the peak lists of one batch to its features."""

from pathlib import Path

from peakloom.formats.results.store import read_store, write_store
from peakloom.lcms.alignment.align import align_peaks
from peakloom.lcms.settings import AlignSettings
from peakloom.model.alignment import RunCorrection
from peakloom.model.errors import InputError, name_some
from peakloom.model.peaks import PeakList
from peakloom.model.record import LcmsInput
from peakloom.steps.bad_files import readable_samples


def align(output: Path, picks: dict[str, Path], blanks: list[str], skip_bad: bool, settings: AlignSettings) -> None:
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
    alignment = align_peaks(peak_lists, settings, is_blank=is_blank)
    write_store(
        output,
        alignment=alignment,
        samples=samples,
        problems=problems,
        is_blank=is_blank,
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
