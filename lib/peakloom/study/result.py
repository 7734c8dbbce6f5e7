"""A finished study, as pandas DataFrames."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakloom.formats.results import quantities
from peakloom.formats.results.folder import all_warnings, compound_sample_columns, read_record, sample_sheet
from peakloom.formats.results.publishing import Published
from peakloom.model.errors import InputError, Notice, name_some, notice
from peakloom.model.result import COMPOUNDS, CORRECTED, FILTERED
from peakloom.model.table import Status, cell_status, sample_columns, texts
from peakloom.numeric.blocks import cells_at
from peakloom.quality.differences import DIFFERENCES
from peakloom.report.view import Choice, View, open_view
from peakloom.study.writing import check_output, write_folder, writing_alone

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXT_COLUMNS = (
    *("feature_id", "name", "sample", "file", "batch", "group", "flags", "warning", "ion", "compound_id"),
    *("reference", "only_in", "internal_standard", "unit", "model", "weights", "left_out"),
)
_STANDARDS = "targets, and runs of the type standard with a concentration"


@dataclass(frozen=True)
class Processed:
    """What ``process_study`` leaves for writing the files."""

    scratch: TemporaryDirectory  # deleted with this object
    by_stage: dict[str, Any]
    inputs: list[Path]


class StudyResult:
    """What ``process_study`` and ``open_result`` return. Each table has the columns of its file."""

    def __init__(self, view: View | None, origin: Processed | Path) -> None:
        """A folder whose work files are gone has no ``view``. Its tables are then read from its files."""
        self._view, self._origin = view, origin

    @cached_property
    def features(self) -> pd.DataFrame:
        """features.tsv: the descriptors, and then each sample's measured values."""
        return self._view.result.table.to_frame() if self._view else self._read("features.tsv")

    @cached_property
    def corrected(self) -> pd.DataFrame:
        """features.corrected.tsv; the measured values if correction is off."""
        return self._view.result.corrected.to_frame() if self._view else self._read(CORRECTED, "features.tsv")

    @cached_property
    def filtered(self) -> pd.DataFrame:
        """features.filtered.tsv: the corrected rows that pass the filters; all rows if the filters are off."""
        if self._view is None:
            return self._read(FILTERED, CORRECTED, "features.tsv")
        table, rows = self._view.result.corrected, self._view.result.kept_rows
        return (table if rows is None else table.take(rows)).to_frame()

    @cached_property
    def compounds(self) -> pd.DataFrame:
        """compounds.tsv: a row per compound, with the corrected values of its most reliable ion."""
        if self._view is None and (self._folder / COMPOUNDS).exists():
            return self._read(COMPOUNDS)
        if self._view is None or (compounds := self._view.result.compounds) is None:
            raise InputError(
                "This result has no compounds: it is of GC-MS, of an earlier release, or group_ions is off."
            )
        result = self._view.result
        values = pd.DataFrame(
            cells_at(result.corrected.values, compounds.rows), columns=compound_sample_columns(result)
        )
        return pd.concat([pd.DataFrame(compounds.columns), values], axis=1)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """differences.tsv: the filtered rows' fold changes, p-values and q-values between the sheet's groups."""
        return self._optional(DIFFERENCES, "two or more groups in the sample sheet")

    @cached_property
    def responses(self) -> pd.DataFrame:
        """responses.tsv: each target's ratio to its internal standard."""
        return self._optional(quantities.RESPONSES, "targets that name their internal_standard")

    @cached_property
    def concentrations(self) -> pd.DataFrame:
        """concentrations.tsv: a row per target. Values outside the calibrated range are empty."""
        return self._optional(quantities.CONCENTRATIONS, _STANDARDS)

    @cached_property
    def concentration_status(self) -> pd.DataFrame:
        """concentration_status.tsv: whether each concentration is sound or doubtful, or why there is none."""
        return self._optional(quantities.OUTCOMES, _STANDARDS)

    @cached_property
    def calibration(self) -> pd.DataFrame:
        """calibration.tsv: each curve, with its standards and QCs."""
        return self._optional(quantities.CALIBRATION, _STANDARDS)

    @cached_property
    def accuracy(self) -> pd.DataFrame:
        """accuracy.tsv: the accuracy and CV of the QCs, by target and level."""
        return self._optional(quantities.ACCURACY, f"{_STANDARDS}, and QCs with one too")

    @cached_property
    def status(self) -> pd.DataFrame:
        """status.tsv: whether each cell is detected, recovered, manual or absent."""
        if self._view is None:
            return self._read("status.tsv")
        table, words = self._view.result.table, texts(status.name.lower() for status in Status)
        cells = pd.DataFrame(words[cell_status(table)], columns=sample_columns(table.samples, table.features))
        return pd.concat([pd.DataFrame({"feature_id": table.features["feature_id"]}), cells], axis=1)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """samples.tsv: the sheet, with each run's quality figures."""
        return pd.DataFrame(sample_sheet(self._view.result)) if self._view else self._read("samples.tsv")

    @cached_property
    def warnings(self) -> list[Notice]:
        """Texts, each with an attribute ``kind``."""
        if isinstance(self._origin, Processed):
            return all_warnings(self._with_work().result)
        record = read_record(self._folder)
        return list(map(notice, record.get("warning_kinds", ["other"] * len(record["warnings"])), record["warnings"]))

    def trace(
        self,
        ion: str | float,
        sample: str,
        *,
        rt_range_s: tuple[float, float] | None = None,
        mz_tol_ppm: float | None = None,
    ) -> pd.DataFrame:
        """A chromatogram: ``rt_s`` as in the table, ``run_rt_s`` as recorded (GC-MS: ``ri``) and ``intensity``.

        ion: a feature_id, or any m/z on the table's scale. For SRM, a target's name, which gives its quantifier.
        sample: the sample's name.
        rt_range_s: the first and last time. Default: the whole run.
        mz_tol_ppm: for LC-MS, how far a point may lie from the m/z. Default: what was measured in that run.
        """
        view, row = self._with_work(), None
        if isinstance(ion, str):
            ids = view.result.table.features["feature_id"]
            if not (rows := np.flatnonzero(ids == ion)).size:
                raise InputError(
                    f"No feature has the identifier {ion!r}. Give one from features, or an m/z as a number."
                )
            ion = float(view.result.table.mz[row := int(rows[0])])
        return pd.DataFrame(view.trace(ion, view.samples(Choice(samples=[sample]), 1)[0], rt_range_s, mz_tol_ppm, row))

    def plot(self, kind: str = "traces", **choice: Any) -> "Figure":
        """A matplotlib figure.

        kind: one of the plots that ``peakloom plot list`` names.
        choice: the keywords of ``peakloom.report.plot``, such as ``features``, ``mz`` and ``samples``.
        """
        from peakloom.report.figures import figure_of

        return figure_of(kind, self._with_work(), Choice(**choice))

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the workflow's files and report.html, and the work files that plots need.

        folder: a new or empty one, or one that this method wrote before.
        """
        origin, view = self._origin, self._with_work()
        check_output(Path(folder), origin.inputs if isinstance(origin, Processed) else [origin / "features.tsv"])
        if Published.of(Path(folder)).made_from:
            raise InputError(f"{folder}: the workflow writes its results there. Choose another folder.")
        if isinstance(origin, Path) and (changed := Published.of(origin).damaged()):
            raise InputError(f"{origin}: changed or deleted since it was written: {name_some(changed)}. Make it again.")
        with writing_alone(Path(folder), view) as staging:
            if isinstance(origin, Processed):
                write_folder(staging, view.result, **origin.by_stage)
                return
            for name in Published.of(origin).digests:
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(origin / name, staging / name)

    @property
    def _folder(self) -> Path:
        assert isinstance(self._origin, Path)
        return self._origin

    def _with_work(self) -> View:
        return self._view or open_view(self._folder)  # which then says what is missing

    def _optional(self, name: str, need: str) -> pd.DataFrame:
        if self._view is None and (self._folder / name).exists():
            return self._read(name)
        tables = self._view.result.side_tables | quantities.quantity_tables(self._view.result) if self._view else {}
        if name not in tables:
            raise InputError(f"This result has no {name.removesuffix('.tsv')}. They need {need}.")
        return pd.DataFrame(tables[name])

    def _read(self, *names: str) -> pd.DataFrame:
        """The first of these files that is there."""
        path = next(filter(Path.exists, (self._folder / name for name in names)), self._folder / names[0])
        as_text = dict.fromkeys(_TEXT_COLUMNS, str)
        frame = pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""], dtype=as_text)
        return frame.fillna(dict.fromkeys(frame.select_dtypes(exclude="number"), ""))

    def _summary(self) -> str:
        sizes = f"{len(self.features):,} features in {len(self.samples):,} samples"
        return f"{sizes}; {len(self.filtered):,} pass the filters; {len(self.warnings)} warnings"

    def __repr__(self) -> str:
        return f"<StudyResult: {self._summary()}>"

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{escape(warning)}</li>" for warning in self.warnings)
        return f"<p><b>{self._summary()}</b></p><ul>{warnings}</ul>{self.filtered.to_html(max_rows=6, max_cols=16)}"


def open_result(folder: str | PathLike[str]) -> StudyResult:
    """A result that the workflow, ``peakloom combine`` or ``StudyResult.write`` wrote.

    folder: the one that holds features.tsv, such as ``results/plasma``. Traces and plots also need the work files.
    """
    folder, view = Path(folder), None
    read_record(folder)
    with suppress(InputError):
        view = open_view(folder)
    return StudyResult(view, folder.resolve())
