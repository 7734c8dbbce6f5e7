"""A methods paragraph for a paper, from what was really done."""

from collections import Counter

import numpy as np

from peakloom.lcms.settings import PickSettings
from peakloom.model.peaks import RunTraits
from peakloom.model.quantities import MODELS, WEIGHTS
from peakloom.model.record import FilterStep
from peakloom.model.result import Result
from peakloom.model.table import Status, status_counts
from peakloom.project.config import GcmsDataset, LcmsDataset, Matching, SrmDataset, TableDataset, settings_of

REFERENCES = {
    "Mölder et al. 2021": "Mölder F et al. F1000Research 2021, 10:33.",
    "Yu et al. 2009": "Yu T et al. Bioinformatics 2009, 25:1930.",
    "Yu and Peng 2010": "Yu T, Peng H. BMC Bioinformatics 2010, 11:559.",
    "Yu et al. 2013": "Yu T et al. J Proteome Res 2013, 12:1419.",
    "Yu and Jones 2014": "Yu T, Jones DP. Bioinformatics 2014, 30:2941.",
    "Liu et al. 2020": "Liu Q et al. Sci Rep 2020, doi:10.1038/s41598-020-70850-0.",
    "Habra et al. 2021": "Habra H et al. Anal Chem 2021, 93:5028.",
    "Cuadros-Inostroza et al. 2009": "Cuadros-Inostroza Á et al. BMC Bioinformatics 2009, 10:428.",
    "Stein 1999": "Stein SE. J Am Soc Mass Spectrom 1999, 10:770.",
    "Li et al. 2021": "Li Y et al. Nat Methods 2021, 18:1524.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y. J R Stat Soc B 1995, 57:289.",
    "ICH 2022": "ICH guideline M10 on bioanalytical method validation and study sample analysis, 2022.",
    "Dieterle et al. 2006": "Dieterle F et al. Anal Chem 2006, 78:4281.",
}
_FILTERS = {
    "no_values": "no value in any sample or QC",
    "rejected": "a rejection on review",
    "internal_standard": "the role of an internal standard",
    "artefact": "the marks of a false ion beside a tall one",
    "doubtful_peak": "a peak probability below {:g}",
    "in_blank": "less than {:g} times the blanks' signal in every group",
    "high_qc_cv": "a QC CV above {:g}%",
    "too_often_missing": "a value in under {:.0%} of the samples of every group",
    "too_rarely_detected": "a detected peak in fewer than {:g} runs",
    "same_compound": "a better row of the same compound",
}
_QUANTIFIERS = {"quantmass": "its quantifier", "maxint": "its tallest mass", "maxobs": "its most often seen mass"}


def measured_traits(result: Result) -> list[RunTraits]:
    """Of each run, without the blanks if there are others."""
    runs = result.record.lcms_inputs
    real = [run for run, sample in zip(runs, result.samples) if sample.type != "blank"] or runs
    return [run.measured for run in real]


def half_windows(result: Result) -> list[int]:
    """Of the GC-MS runs that Peakloom picked itself."""
    return [run.half_window_scans for run in result.record.gcms_inputs if run.half_window_scans]


def _picking(result: Result, pick: PickSettings) -> str:
    traits, learned = measured_traits(result), result.record.learned
    selection = "the density of points in m/z and time" if pick.method == "density" else "a run filter"
    if learned and learned.descriptor_roc_areas:
        selection = "a random forest trained on known masses (Yu and Jones 2014)"
    estimator = "EM" if pick.estimator == "em" else "moment"
    shape = "Gaussian" if pick.shape == "gaussian" else f"bi-Gaussian ({estimator} estimator)"
    mz_tol_ppm, width_s = np.median([(one.mz_tol_ppm, one.peak_width_s) for one in traits], axis=0)
    return (
        f"In {len(result.samples)} LC-MS runs, ion traces were formed by adaptive binning (Yu et al. 2009; "
        f"median tolerance {mz_tol_ppm:.3g} ppm, peak width {width_s:.3g} s), selected by {selection}, and fitted "
        f"as {shape} mixtures (Yu and Peng 2010)."
    )


def _lcms(result: Result, settings: LcmsDataset) -> list[str]:
    batches = result.record.batch_list
    mz_tol_ppm, rt_tol_s = np.median([(batch.mz_tol_ppm, batch.rt_tol_s) for batch in batches], axis=0)
    correction = " after retention correction" if settings.align.correct_rt else ""
    text = [
        _picking(result, settings.pick),
        f"Peaks were aligned within {mz_tol_ppm:.3g} ppm and {rt_tol_s:.3g} s{correction}.",
    ]
    if moved := sum(run.measured.mz_drift_ppm > 0 for run in result.record.lcms_inputs):
        text.insert(1, f"In {moved} of them, shifts of m/z were first removed by means of background ions.")
    if lobes := sum(batch.counts.get("side_lobes", 0) for batch in batches):
        text.append(f"{lobes:,} side lobes of tall ions were removed.")
    if "peak_probability" in result.table.features:
        text.append(_improbable(result, settings.align.min_peak_probability))
    if settings.recover.enabled:
        text.append("Missing values were recovered from the raw points.")
    if (known := result.record.known) and settings.known:
        text.append(
            f"{known.known_ions:,} known ions were sought in {settings.known.mode} mode (Yu et al. 2013) and matched "
            f"within {known.mz_tol_ppm:.3g} ppm; shifted decoy masses matched at a rate of {known.chance_rate:.1%}. "
            "Matches are not identifications."
        )
    if len(batches) > 1:
        if settings.batches.method == "two_step":
            text.append(f"The {len(batches)} batches were aligned in two steps (Liu et al. 2020).")
        else:
            text.append(_matching(result, settings.batches.match, "batches"))
        if settings.batches.backfill and settings.recover.enabled:
            text.append("Features that a batch lacked were sought in its raw points.")
    return text


def _improbable(result: Result, limit: float) -> str:
    text = "Each feature was given a probability of being a chromatographic peak, and those below"
    if not (below := int(np.sum(result.table.features["peak_probability"] < limit))):
        return f"{text} {limit:g} were left out."
    causes = ["it fell only when the batches were joined"] * (len(result.record.batch_list) > 1)
    causes += ["they were sought as known ions"] * bool(result.record.known)
    stayed = f"{below:,} rows stayed in the table with a lower one, as {' or '.join(causes)}."
    return f"{text} {limit:g} in their batch were left out. {stayed}"


def _edits(result: Result) -> list[str]:
    manual = f"Manual values: {(count := status_counts(result.table)[:, Status.MANUAL].sum()):,}"
    manual += ", counting those of its sources." if result.kind in ("table", "combination") else "."
    if not (edits := result.record.edits) or not edits.applied:
        return [manual] * bool(count)
    counts = ", ".join(f"{action}: {count:,}" for action, count in edits.applied.items())
    total = sum(edits.applied.values())
    were = "edit was" if total == 1 else "edits were"
    return [f"{total:,} manual {were} applied before any correction or filter ({counts}).", manual]


def _matching(result: Result, settings: Matching, what: str) -> str:
    matching = result.record.matching
    assert matching
    total = sum(step.matches for step in matching.steps)
    false = sum(step.expected_false or 0 for step in matching.steps)
    if settings.method == "classic":
        step = matching.steps[0]
        weights = f"A = {step.mz_weight:g}, B = {step.rt_weight:g}, C = {step.quantile_weight:g}"
        how = f"by the metabCombiner method (Habra et al. 2021; {settings.classic.curve.model} curve, {weights})"
    else:
        how = (
            "by an extension of metabCombiner (Habra et al. 2021) that learns the errors in time, m/z and "
            "abundance from the data"
        )
        how += ", with MS2 similarity as further evidence" * any(step.pairs_with_spectra for step in matching.steps)
    return (
        f"The features of {len(matching.inputs)} {what} were matched {how}, keeping their {settings.keep} "
        f"({total:,} matches, an estimated {false / max(total, 1):.1%} of them false)."
    )


def _gcms(result: Result, settings: GcmsDataset) -> list[str]:
    text = [f"{len(result.samples)} GC-MS runs were processed at nominal mass."]
    if markers := result.gcms.markers:
        repaired = int(np.sum(result.side_tables["markers.tsv"]["source"] == "repaired"))
        repairs = f" (outlying times replaced: {repaired})" if repaired else ""
        text.append(f"Times were converted to retention indices with {len(markers)} markers{repairs}.")
    return text + (_targets(result, settings) if result.gcms.profile else []) + _components(result, settings)


def _targets(result: Result, settings: GcmsDataset) -> list[str]:
    picked, profile = "read from RI files", result.gcms.searched
    if halves := half_windows(result):
        picked = (
            f"picked by the {settings.pick.method} method (half window {np.median(halves):g} scans, baseline "
            f"correction: {settings.pick.baseline.method})"
        )
    text = [f"Targets were sought by the TargetSearch method (Cuadros-Inostroza et al. 2009). Apexes were {picked}."]
    if profile.anchors:
        text.append(
            f"The library's RI offset was fitted to {profile.anchors} unmistakable targets, and peaks were chosen by "
            "spectrum and RI together."
        )
    windows = ", ".join(f"{ri:.3g}" if ri < 1000 else f"{ri:.0f}" for ri in result.record.windows_ri or ())
    text.append(
        f"{len(profile.library.targets)} targets were searched in median windows of {windows} RI units, with masses "
        f"correlating above {settings.search.min_correlation:g}. Each was quantified by the height of "
        f"{_QUANTIFIERS[settings.quantify.mass]}."
    )
    return text


def _components(result: Result, settings: GcmsDataset) -> list[str]:
    if not (record := result.record.components) or not settings.untargeted:
        return []
    text = [
        "Each run was deconvolved by least squares against model peaks (after Stein 1999). Components were aligned by "
        f"spectrum and time, giving {record.count:,}{' beside the targets' * bool(result.record.library)}. Each was "
        "quantified in all runs by the area of one selective mass."
    ]
    if record.libraries:
        by_ri = " and by RI" * (record.ri_anchors is not None)
        text.append(
            f"{record.library_entries:,} library spectra suggested names for {record.named:,} of them, by a weighted "
            f"cosine of {settings.untargeted.min_score / 1000:g} or more{by_ri}. These are no identifications."
        )
    return text


def _srm(result: Result) -> list[str]:
    return [
        f"{len(result.srm.transitions):,} transitions of {len(result.table):,} targets were read from "
        f"{len(result.samples):,} SRM runs. Each target's peak was chosen once, on the aligned mean of some runs, "
        "and integrated in every run above a baseline from a morphological opening, with a vertical drop at valleys."
    ]


def _concentrations(result: Result) -> list[str]:
    text, targets, quantities = [], result.record.targets, result.quantities
    if targets and targets.with_internal_standard:
        text.append(f"The responses of {targets.with_internal_standard:,} targets were ratios to internal standards.")
    if (record := result.record.calibration) and quantities and quantities.calibration:
        curves = (curve for own in quantities.calibration.curves for curve in own if curve)
        kinds = Counter(f"{MODELS[curve.degree]} weighted {WEIGHTS[curve.power]}" for curve in curves)
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()) or "none"
        text.append(
            f"Calibration curves were fitted by least squares, batch by batch ({counts}). Calibrators had to lie "
            f"within 15% of their level, or 20% at the lowest (ICH 2022); {record.left_out:,} of "
            f"{record.calibrators:,} were left out, and {record.flagged_curves:,} curves were flagged. Concentrations "
            "were calculated from uncorrected responses, and only within each curve's range."
        )
    return text


def methods_paragraph(result: Result) -> str:
    settings = settings_of(result)
    if isinstance(settings, LcmsDataset):
        text = _lcms(result, settings)
    elif isinstance(settings, GcmsDataset):
        text = _gcms(result, settings)
    elif isinstance(settings, SrmDataset):
        text = _srm(result)
    elif result.record.compounds and (pairs := result.record.compounds.in_both_polarities) is not None:
        text = [f"{pairs:,} compounds were matched between the polarities by neutral mass, time and co-variation."]
    elif result.record.matching:
        text = [_matching(result, settings.batches.match if isinstance(settings, TableDataset) else settings, "tables")]
    else:
        layout = result.record.file_inputs[0].format
        text = [f"A table of {len(result.table):,} features was imported ({layout} layout)."]
    text += _edits(result) + _concentrations(result)
    if compounds := result.record.compounds:
        text.append(
            f"The ions were gathered into {compounds.count:,} compounds by mass difference, co-elution and "
            "co-variation, with probabilities from decoys, and each compound was quantified by one ion."
        )
        if compounds.mass_error_ppm is not None:
            text.append(f"Formulas were proposed after removing a mass error of {compounds.mass_error_ppm:+.1f} ppm.")
    elif "compound_id" in result.table.features:
        text.append("Isotopes and adducts were grouped by mass difference, co-elution and correlation.")
    if (ms2 := result.record.ms2) and isinstance(settings, LcmsDataset):
        text.append(f"{ms2.linked_scans:,} MS2 scans were linked to {ms2.features_with_spectra:,} features and merged.")
        if ms2.libraries:
            text.append(
                f"{ms2.library_entries:,} library spectra suggested names for {ms2.named_features:,} of them, at an "
                f"entropy similarity (Li et al. 2021) of {settings.ms2.min_score:g} or more. "
                "These are no identifications."
            )
    return " ".join(text + _for_statistics(result))


def _for_statistics(result: Result) -> list[str]:
    text, correction, filtered = [], result.record.correction, result.record.filter
    if result.is_corrected:
        text.append(f"Values were {result.corrected_summary}.")
    if correction and "pqn" in correction.normalised_by:
        text.append("Quotients were taken to the median run (Dieterle et al. 2006).")
    if correction and result.is_corrected and (correction.batches_with_drift or correction.batches > 1):
        levelled = result.record.targets.levelled_qcs if result.record.targets else []
        has_qcs = any(sample.type == "qc" and sample.name not in levelled for sample in result.samples)
        source = "the pooled QC runs" if has_qcs else "the samples' medians, group by group"
        source = "all runs, with the groups in the model" if correction.drift_from == "all" else source
        text.append(f"That correction was learnt from {source}." + " QC CVs were cross-validated." * has_qcs)
    if filtered:
        limits = [filter_words(step) for step in filtered.steps if step.limit and not step.skipped_because]
        limits += [filter_words(step) for step in filtered.steps if step.limit is None and step.removed]
        if limits:
            text.append(f"Filters left {filtered.kept:,} rows, removing those with {'; '.join(limits)}.")
    if (differences := result.record.differences) and differences.tested:
        test = "Welch's t-test" if differences.test == "welch" else "one-way analysis of variance"
        text.append(
            f"{len(differences.groups)} groups were compared by {test}{' on logarithms' * differences.on_logarithms}, "
            f"without imputation, with q-values over {differences.tested:,} rows (Benjamini and Hochberg 1995)."
        )
    return text


def filter_words(step: FilterStep) -> str:
    """What the rows that it removes have."""
    return _FILTERS[step.reason].format(step.limit)
