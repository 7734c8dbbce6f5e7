"""Every plot, by name."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

from peakloom.model.errors import InputError
from peakloom.report.panels import Panel
from peakloom.report.plots import gcms as gcms_plots
from peakloom.report.plots import lcms as lcms_plots
from peakloom.report.plots import matching as matching_plots
from peakloom.report.plots import overview as overview_plots
from peakloom.report.plots import srm as srm_plots
from peakloom.report.plots.calibration import curves
from peakloom.report.plots.differences import volcano
from peakloom.report.plots.ms2_spectra import fragments
from peakloom.report.view import Choice, View

Maker = Callable[[View, Choice], list[Panel]]


@dataclass(frozen=True)
class Plot:
    purpose: str
    makers: dict[str, Maker]  # by the kind of result; "" serves all
    styles: tuple[str, ...] = ()


_WITH_RANGES = ("traces", "map", "surface", "apexes")
_SCALES = tuple(lcms_plots.TRANSFORMS)
PLOTS = {
    "chromatograms": Plot("Total ion chromatograms.", {"": overview_plots.chromatograms}),
    "status": Plot("Detected, recovered and absent shares per sample.", {"": overview_plots.cell_shares}),
    "probability": Plot("How surely the rows are peaks.", dict.fromkeys(("lcms", "gcms"), overview_plots.probability)),
    "qc-cv": Plot("Variation among the QCs, before and after correction.", {"": overview_plots.qc_cv}),
    "pca": Plot("Principal components, before and after correction.", {"": overview_plots.pca}),
    "volcano": Plot("Fold changes and p-values between the groups.", {"": volcano}),
    "traces": Plot(
        "Traces of --features, or of any --mz.",
        {"lcms": lcms_plots.traces, "gcms": gcms_plots.traces, "srm": srm_plots.traces},
        (*_SCALES, "correlating", "by_sample"),
    ),
    "calibration": Plot("Calibration curves and residuals of every target, or of --features.", {"": curves}),
    "fragments": Plot("LC-MS: MS2 spectra of --features, with their library matches.", {"": fragments}),
    "map": Plot("LC-MS: a run's points and peaks within --mz and --rt-range-s.", {"lcms": lcms_plots.point_map}),
    "surface": Plot("LC-MS: the same window in 3D.", {"lcms": lcms_plots.surface}, _SCALES),
    "picking": Plot("LC-MS: heights, spans and widths of a run's traces and peaks.", {"lcms": lcms_plots.picking}),
    "drift": Plot("LC-MS: each run's retention correction and m/z offset.", {"lcms": lcms_plots.drift}),
    "tolerances": Plot("LC-MS: the anchors' errors with the tolerances.", {"lcms": lcms_plots.tolerances}),
    "spread": Plot("LC-MS: m/z and time spread of the features.", {"lcms": lcms_plots.feature_spread}),
    "roc": Plot("LC-MS: ROC curve and scores of learned detection.", {"lcms": lcms_plots.roc}),
    "retention-map": Plot(
        "Matching: the curve with its anchors and interval.",
        {"": matching_plots.retention_map},
        ("highlight", "plain", "hide"),
    ),
    "mz-offset": Plot("Matching: the m/z offset between the tables.", {"": matching_plots.mz_offset}),
    "scores": Plot("Matching: scores and probabilities of the pairs.", {"": matching_plots.scores}),
    "marker-windows": Plot("GC-MS: each marker's trace with its window.", {"gcms": gcms_plots.marker_windows}),
    "marker-times": Plot("GC-MS: marker times by sample, with the outliers.", {"gcms": gcms_plots.marker_times}),
    "ri-deviation": Plot("GC-MS: measured against library RI.", {"gcms": gcms_plots.ri_deviation}),
    "ri-spread": Plot("GC-MS: the RIs found for each mass of --features.", {"gcms": gcms_plots.ri_spread}),
    "spectrum": Plot(
        "GC-MS: observed and library spectra of --features.",
        {"gcms": gcms_plots.spectrum},
        ("mirror", "side", "difference", "library"),
    ),
    "targets": Plot(
        "GC-MS: a PDF with the spectrum and RI deviations of every target, or of --features.",
        {"gcms": gcms_plots.every_target},
        ("mirror", "side", "difference", "library"),
    ),
    "apexes": Plot(
        "GC-MS: all apexes of --features, or of any --mz, by sample.",
        {"gcms": gcms_plots.apex_map},
        ("nearest", "tallest"),
    ),
}


def maker_of(kind: str, view: View) -> Maker | None:
    return PLOTS[kind].makers.get(view.result.kind) or PLOTS[kind].makers.get("")


def panels_of(kind: str, view: View, choice: Choice) -> list[Panel]:
    if kind not in PLOTS:
        raise InputError(f"There is no plot {kind!r}. Choose from: {', '.join(PLOTS)}.")
    styles = PLOTS[kind].styles
    if kind == "traces":
        styles = {"lcms": _SCALES, "srm": ()}.get(view.result.kind, styles)
    if choice.style and choice.style not in styles:
        raise InputError(f"The plot {kind!r} has no style {choice.style!r}. Its styles: {', '.join(styles) or 'none'}.")
    if (choice.mz or choice.rt_range_s or choice.ri_range) and kind not in _WITH_RANGES:
        warnings.warn(f"The plot {kind!r} takes no m/z, time or RI, so those have no effect.", stacklevel=4)
    maker = maker_of(kind, view)
    if not (panels := maker(view, choice) if maker else []):
        raise InputError(f"{view.result.name} has nothing to show in the plot {kind!r}. See 'peakloom plot list'.")
    return panels
