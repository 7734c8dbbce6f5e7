"""Run OpenMS, the fastest and most accurate peer measured, on a folder of plain mzML files.

    python -m benchmarks.run_openms STUDY_DIR OUT.tsv PPM NOISE FWHM_S LINK_S [--present 0.5]

One process, one feature per mass trace, no gap filling. Needs pyopenms from PyPI.
For the simulated studies: orbitrap 5 5000 5 10; qtof 15 120 7 12.
"""

from __future__ import annotations

import argparse
import csv
import os
from pathlib import Path
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")
import pyopenms as ms


def configured(algorithm: Any, settings: dict[str, Any]) -> Any:
    parameters = algorithm.getDefaults()
    for name, value in settings.items():
        parameters.setValue(name, value)
    algorithm.setParameters(parameters)
    return algorithm


def pick(path: Path, ppm: float, noise: float, fwhm: float) -> Any:
    run, reader, features = ms.MSExperiment(), ms.MzMLFile(), ms.FeatureMap()
    options = reader.getOptions()
    options.setMSLevels([1])
    reader.setOptions(options)
    reader.load(str(path), run)
    run.sortSpectra(True)
    tracing = {"mass_error_ppm": ppm, "noise_threshold_int": noise, "min_trace_length": min(5.0, fwhm)}
    traces = configured(ms.MassTraceDetection(), tracing).run(run, 0)
    widths = {"chrom_fwhm": fwhm, "min_fwhm": min(1.0, fwhm / 5), "max_fwhm": max(60.0, 4 * fwhm)}
    peaks = configured(ms.ElutionPeakDetection(), widths).detectPeaks(traces)
    apart = {"chrom_fwhm": fwhm, "local_mz_range": 0.0, "local_rt_range": 0.0, "isotope_filtering_model": "none"}
    configured(ms.FeatureFindingMetabo(), apart).run(peaks, features)
    features.setUniqueIds()
    features.updateRanges()
    return features


def link(maps: list[Any], ppm: float, link_s: float) -> Any:
    aligner = configured(
        ms.MapAlignmentAlgorithmPoseClustering(),
        {
            "pairfinder:distance_MZ:unit": "ppm",
            "pairfinder:distance_MZ:max_difference": max(10.0, ppm),
            "superimposer:mz_pair_max_distance": max(0.05, ppm * 3e-4),
        },
    )
    reference = max(maps, key=lambda features: features.size())
    aligner.setReference(reference)
    for features in maps:
        if features is not reference:
            ms.MapAlignmentTransformer().transformRetentionTimes(features, aligner.align(features), True)
    linked = ms.ConsensusMap()
    linking = {"warp:mz_tol": ppm, "link:mz_tol": max(10.0, ppm), "link:rt_tol": link_s}
    configured(ms.FeatureGroupingAlgorithmKD(), linking).group(maps, linked)
    return linked


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, kind in [
        ("study", Path),
        ("out", Path),
        ("ppm", float),
        ("noise", float),
        ("fwhm", float),
        ("link", float),
    ]:
        parser.add_argument(name, type=kind)
    parser.add_argument("--present", type=float, default=0.0, help="least share of samples that a row must be found in")
    args = parser.parse_args()
    files = sorted(args.study.glob("*.mzML"))
    linked = link([pick(path, args.ppm, args.noise, args.fwhm) for path in files], args.ppm, args.link)
    with args.out.open("w", newline="") as out:
        writer = csv.writer(out, delimiter="\t")
        writer.writerow(["mz", "rt_s", *(path.stem for path in files)])
        for row in linked:
            areas = {peak.getMapIndex(): peak.getIntensity() for peak in row.getFeatureList()}
            if len(areas) >= args.present * len(files):
                writer.writerow([row.getMZ(), row.getRT(), *(areas.get(index, "") for index in range(len(files)))])


if __name__ == "__main__":
    main()
