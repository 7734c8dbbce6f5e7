"""A methods paragraph for a paper, from what was really done."""

from typing import Any

import numpy as np

from peakloom.model.result import Result

REFERENCES = {
    "Mölder et al. 2021": "Mölder F et al. F1000Research 2021, 10:33.",
    "Yu et al. 2009": "Yu T et al. Bioinformatics 2009, 25:1930.",
    "Yu and Peng 2010": "Yu T, Peng H. BMC Bioinformatics 2010, 11:559.",
    "Yu et al. 2013": "Yu T et al. J Proteome Res 2013, 12:1419.",
    "Yu and Jones 2014": "Yu T, Jones DP. Bioinformatics 2014, 30:2941.",
    "Liu et al. 2020": "Liu Q et al. Sci Rep 2020, doi:10.1038/s41598-020-70850-0.",
    "Habra et al. 2021": "Habra H et al. Anal Chem 2021, 93:5028.",
    "Cuadros-Inostroza et al. 2009": "Cuadros-Inostroza Á et al. BMC Bioinformatics 2009, 10:428.",
}


def measured(result: Result, key: str) -> np.ndarray:
    """A trait of each run, without the blanks if there are others."""
    runs = result.record["inputs"]
    real = [run for run, sample in zip(runs, result.samples) if sample.type != "blank"] or runs
    return np.array([run["measured"][key] for run in real], float)


def _lcms(result: Result, settings: dict[str, Any]) -> list[str]:
    pick, batches = settings["pick"], result.record["batches"].values()
    learned = "descriptor_roc_areas" in result.record.get("learned", {})
    selection = "the density of points in m/z and time" if pick["method"] == "density" else "a run filter"
    shape = (
        "Gaussian"
        if pick["shape"] == "gaussian"
        else f"bi-Gaussian ({'EM' if pick['estimator'] == 'em' else 'moment'} estimator)"
    )
    mz_tol, rt_tol = (np.median([batch[key] for batch in batches]) for key in ("mz_tol_ppm", "rt_tol_s"))
    text = [
        f"In {len(result.samples)} LC-MS runs, ion traces were formed by adaptive binning (Yu et al. 2009; "
        "median tolerance "
        f"{np.median(measured(result, 'mz_tol_ppm')):.3g} ppm, peak width "
        f"{np.median(measured(result, 'peak_width_s')):.3g} s), "
        "selected by "
        f"{'a random forest trained on known masses (Yu and Jones 2014)' if learned else selection}, and fitted "
        f"as {shape} mixtures (Yu and Peng 2010).",
        f"Peaks were aligned within {mz_tol:.3g} ppm and {rt_tol:.3g} s"
        + " after retention correction" * settings["align"]["correct_rt"]
        + ".",
        *["Missing values were recovered from the raw points."] * settings["recover"]["enabled"],
    ]
    if known := result.record.get("known"):
        text.append(
            f"{known['known_ions']:,} known ions were sought in {settings['known']['mode']} mode (Yu et al. "
            "2013) and matched within "
            f"{known['mz_tol_ppm']:.3g} ppm; shifted decoy masses matched at a rate of "
            f"{known['chance_rate']:.1%}. Matches are not identifications."
        )
    if len(batches) > 1:
        two_step = settings["batches"]["method"] == "two_step"
        text.append(
            f"The {len(batches)} batches were aligned in two steps (Liu et al. 2020)."
            if two_step
            else _matching(result, settings["batches"]["match"], "batches")
        )
        text += ["Features that a batch lacked were sought in its raw points."] * (
            settings["batches"]["backfill"] and settings["recover"]["enabled"]
        )
    return text


def _matching(result: Result, settings: dict[str, Any], what: str) -> str:
    matching = result.record["matching"]
    total, false = (sum(step[key] for step in matching["steps"]) for key in ("matches", "expected_false"))
    if settings["method"] == "classic":
        step = matching["steps"][0]
        weights = f"A = {step['mz_weight']:g}, B = {step['rt_weight']:g}, C = {step['quantile_weight']:g}"
        how = (
            f"by the metabCombiner method (Habra et al. 2021; {settings['classic']['curve']['model']} curve, {weights})"
        )
    else:
        how = (
            "by an extension of metabCombiner (Habra et al. 2021) that learns the errors in time, m/z and "
            "abundance from the data"
        )
    return (
        f"The features of {len(matching['inputs'])} {what} were matched {how}, keeping their {settings['keep']} "
        f"({total:,} matches, an estimated {false / max(total, 1):.1%} of them false)."
    )


def _gcms(result: Result, settings: dict[str, Any]) -> list[str]:
    pick, markers, search = settings["pick"], result.details["markers"], settings["search"]
    repaired = int(np.sum(result.side_tables["markers.tsv"]["source"] == "repaired")) if markers else 0
    halves = [run["half_window_scans"] for run in result.record["inputs"] if run["half_window_scans"]]
    picked = (
        f"picked by the {pick['method']} method (half window {np.median(halves):g} scans, baseline "
        f"correction: {pick['baseline']['method']})"
        if halves
        else "read from RI files"
    )
    quantifier = {"quantmass": "its quantifier", "maxint": "its tallest mass", "maxobs": "its most often seen mass"}[
        settings["quantify"]["mass"]
    ]
    return [
        f"{len(result.samples)} GC-MS runs were processed by the TargetSearch method (Cuadros-Inostroza et "
        f"al. 2009). Apexes were {picked}.",
        *(
            [
                f"Times were converted to retention indices with {len(markers)} markers"
                + f" (outlying times replaced: {repaired})" * bool(repaired)
                + "."
            ]
            if markers
            else []
        ),
        f"{len(result.table)} targets were searched in median windows of "
        f"{', '.join(f'{w:.3g}' if w < 1000 else f'{w:.0f}' for w in result.record['windows_ri'])} RI units, "
        f"with masses correlating above {search['min_correlation']:g}. Each was quantified by the height of "
        f"{quantifier}.",
    ]


def methods_paragraph(result: Result) -> str:
    settings = result.record["settings"]
    if result.kind in ("lcms", "gcms"):
        text = (_lcms if result.kind == "lcms" else _gcms)(result, settings)
    elif "matching" in result.record:
        text = [_matching(result, settings.get("batches", {}).get("match", settings), "tables")]
    else:
        text = [
            f"A table of {len(result.table):,} features was imported ({result.record['inputs'][0]['format']} layout)."
        ]
    if "compound_id" in result.table.features:
        text.append("Isotopes and adducts were grouped by mass difference, co-elution and correlation.")
    corrected = result.other_tables.get("features.corrected.tsv")
    if corrected is not None and not np.array_equal(corrected.values, result.table.values, equal_nan=True):
        has_qcs = any(sample.type == "qc" for sample in result.samples)
        text.append(
            "A corrected table was made by "
            + ("levelling the pooled QC runs." if has_qcs else "scaling the batches to their samples.")
        )
    return " ".join(text)
