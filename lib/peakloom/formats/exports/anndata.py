"""An AnnData file (Virshup et al. 2024), with runs as observations and features as variables.

It is plain HDF5, in which two attributes say how each element is encoded.
"""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from peakloom.formats.results.folder import sample_sheet
from peakloom.formats.streams import whole_file
from peakloom.model.result import Result
from peakloom.model.table import numbered
from peakloom.numeric.blocks import of_columns, row_blocks

_CELLS_PER_BLOCK = 1 << 22


def write_anndata(path: Path, result: Result) -> None:
    table, variables = result.corrected, dict(result.corrected.features)
    if result.kept_rows is not None:
        variables["passes_filters"] = np.isin(np.arange(len(table)), result.kept_rows)
    with whole_file(path) as partial, partial.open("w+b") as stream, h5py.File(stream, "w") as file:
        _mark(file, "anndata", "0.1.0")
        _write_transposed(file, "X", table.values)
        _write_frame(file.create_group("obs"), sample_sheet(result))
        _write_frame(file.create_group("var"), variables)
        for name in ("layers", "uns", "obsm", "varm", "obsp", "varp"):
            _mark(file.create_group(name), "dict", "0.1.0")
        _write_transposed(file["layers"], "measured", result.table.values)
        about = f"X holds values {result.corrected_summary}. The layer 'measured' holds them as measured."
        _mark(file["uns"].create_dataset("values", data=about, track_times=False), "string")


def _mark(element: h5py.HLObject, encoding: str, version: str = "0.2.0") -> None:
    element.attrs.update({"encoding-type": encoding, "encoding-version": version})


def _write_transposed(group: h5py.Group, name: str, values: np.ndarray) -> None:
    features, runs = values.shape
    dataset = group.create_dataset(name, (runs, features), values.dtype, track_times=False)
    _mark(dataset, "array")
    for block in row_blocks(runs, features, _CELLS_PER_BLOCK) if features else ():
        dataset[block] = of_columns(values, np.arange(block.start, block.stop)).T


def _write_frame(group: h5py.Group, columns: Mapping[str, np.ndarray]) -> None:
    """The first column is the index."""
    names = list(numbered("_" if name in ("", ".", "_index") else name.replace("/", "_") for name in columns))
    _mark(group, "dataframe")
    group.attrs.update({"_index": names[0], "column-order": names[1:]})
    for name, column in zip(names, columns.values()):
        is_text = column.dtype == object
        dataset = group.create_dataset(
            name, data=column, dtype=h5py.string_dtype() if is_text else None, track_times=False
        )
        _mark(dataset, "string-array" if is_text else "array")
