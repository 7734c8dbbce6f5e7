"""The table of runs, and which runs are drawn."""

import numpy as np

from peakloom.formats.results.folder import sample_sheet
from peakloom.model.result import Result
from peakloom.model.table import texts
from peakloom.numeric.blocks import by_blocks, cells_at
from peakloom.report.data.packing import Json, filled_columns
from peakloom.report.panels import spread_over

_COLUMNS: dict[str, tuple[str, int | None]] = {
    "sample": ("Run", None),
    "type": ("Type", None),
    "group": ("Group", None),
    "batch": ("Batch", None),
    "order": ("Order", 0),
    "features": ("Values", 0),
    "detected": ("Detected", 0),
    "total_signal": ("Total signal", 0),
    "mz_shift_ppm": ("m/z shift (ppm)", 1),
    "rt_shift_s": ("Time shift (s)", 1),
    "divided_by": ("Divided by", 2),
    "warning": ("Warning", None),
}


def run_classes(result: Result) -> list[str]:
    return [sample.group or sample.type if sample.type == "sample" else sample.type for sample in result.samples]


def run_data(result: Result) -> Json:
    """With each run's place in the whole sequence: batch after batch, and by injection order where that is known."""
    samples = result.samples
    batch_number = {name: number for number, name in enumerate(dict.fromkeys(sample.batch for sample in samples))}
    order = np.array([np.inf if sample.order is None else sample.order for sample in samples], float)
    has_order, batches = bool(np.isfinite(order).all()), [batch_number[sample.batch] for sample in samples]
    is_one_sequence = has_order and np.unique(order).size == order.size
    place = 1 + np.argsort(np.lexsort((order, np.array(batches, int) * (not is_one_sequence))))
    return {
        "names": [sample.name for sample in samples],
        "classes": run_classes(result),
        "batches": batches,
        "standards": [run for run, sample in enumerate(samples) if sample.type == "standard"],
        "places": place.tolist(),
        "has_order": has_order,
        "columns": filled_columns(sample_sheet(result), _COLUMNS, np.arange(len(samples))),
    }


def _shares(classes: np.ndarray, most: int) -> list[tuple[np.ndarray, int]]:
    """Each class's members, from the smallest class up, and how many of them there is room for."""
    names = dict.fromkeys(classes)
    if len(names) > most:
        return [(np.arange(classes.size), most)]
    shares = []
    for done, members in enumerate(sorted((np.flatnonzero(classes == name) for name in names), key=len)):
        shares.append((members, min(members.size, most // (len(names) - done))))
        most -= shares[-1][1]
    return shares


def spread_runs(result: Result, most: int) -> np.ndarray:
    """Runs spread over the study, with some of every class if there is room."""
    chosen = [members[spread_over(members.size, share)] for members, share in _shares(texts(run_classes(result)), most)]
    return np.sort(np.concatenate([np.empty(0, int), *chosen]))


def tallest_runs(result: Result) -> np.ndarray:
    return by_blocks(lambda block: np.nan_to_num(block).argmax(axis=1), result.table.values)


def runs_to_draw(result: Result, rows: np.ndarray, pool: np.ndarray, most: int, tallest: np.ndarray) -> np.ndarray:
    """Rows x runs: of each class in the ``pool`` the row's tallest run, and others evenly down to its weakest.

    ``tallest`` is a run for each row that is drawn even if the pool lacks it, or -1.
    """
    values, parts = np.nan_to_num(cells_at(result.table.values, rows, pool)), []
    for members, share in _shares(texts(run_classes(result))[pool], most):
        by_height = np.argsort(-values[:, members], axis=1, kind="stable")
        parts.append(pool[members][by_height[:, spread_over(members.size, share)]])
    runs = np.hstack(parts)
    is_missed = (tallest >= 0) & ~np.any(runs == tallest[:, None], axis=1)
    runs[is_missed, -min(2, runs.shape[1])] = tallest[is_missed]  # The last one shows how weak it can be.
    return np.sort(runs, axis=1)
