"""Rule recover: measure a batch's features in some of its runs."""

from pathlib import Path

from peakloom.formats.results.store import write_store
from peakloom.lcms.recovery.measure import measure_features
from peakloom.lcms.settings import RecoverSettings
from peakloom.steps.lcms.per_run import measure_runs


def recover(output: Path, alignment: Path, picks: dict[str, Path], settings: RecoverSettings, threads: int) -> None:
    write_store(
        output,
        cells=measure_runs(
            alignment,
            picks,
            threads,
            lambda _, placement, peaks, signal: measure_features(placement, peaks, signal, settings),
        ),
    )
