"""make benchmark [WHICH="accuracy speed ..."]: simulate, run and print. All of it takes about an hour and a half."""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import (
    components,
    compounds,
    gcms,
    large_study,
    large_tables,
    lcms,
    quality,
    review,
    spectra,
    stages,
    tables,
    targets,
)
from benchmarks.measuring import show

ALL = [
    lcms.accuracy,
    lcms.speed,
    stages.stages,
    lcms.instruments,
    lcms.small_files,
    lcms.real,
    lcms.real_truth,
    lcms.modes,
    lcms.batches,
    compounds.compounds,
    quality.drift,
    tables.combine,
    tables.plasma,
    tables.pairs,
    spectra.names,
    spectra.library_search,
    gcms.gc_accuracy,
    gcms.gc,
    components.components,
    components.components_scale,
    targets.targets,
    targets.targets_scale,
    review.review,
    review.manual_areas,
    lcms.scale,
    lcms.large_file,
    large_tables.large_tables,
    large_study.large_study,
]
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in ALL}

if not set(sys.argv[1:]) <= set(BENCHMARKS):
    sys.exit(f"Choose from: {' '.join(BENCHMARKS)}")
for name in sys.argv[1:] or BENCHMARKS:
    show(name, BENCHMARKS[name]())
