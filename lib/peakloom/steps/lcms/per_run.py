"""Working through the runs of a batch, a few at a time."""

from collections.abc import Callable
from pathlib import Path

from joblib import Parallel, delayed

from peakloom.formats.results.store import read_store
from peakloom.lcms.recovery.measure import Placement
from peakloom.model.cells import Cells
from peakloom.model.peaks import Peaks, Signal


def measure_runs(
    alignment: Path, picks: dict[str, Path], threads: int, measure: Callable[[int, Placement, Peaks, Signal], Cells]
) -> Cells | None:
    """``measure`` is called with each readable run's number among ``picks``. None if there is no such run."""
    aligned = read_store(alignment, "alignment")
    runs = [(run, picks[sample]) for run, sample in enumerate(read_store(alignment, "samples")) if sample in picks]

    def one(number: int, run: int, store: Path) -> Cells:
        return measure(
            number, Placement.of(aligned, run), read_store(store, "peak_list").peaks, read_store(store, "signal")
        )

    # numpy releases the interpreter lock, so threads do without the start-up cost of processes.
    columns = Parallel(n_jobs=threads, prefer="threads")(delayed(one)(number, *run) for number, run in enumerate(runs))
    return Cells.side_by_side(columns) if columns else None
