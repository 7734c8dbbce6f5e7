"""What each export holds."""

import csv
import shutil
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.formats.exports import workbook
from peakloom.formats.exports.spectra import write_gnps
from peakloom.formats.number_text import RowTexts, number_rows
from peakloom.formats.results.store import read_store
from peakloom.formats.tsv import write_r_table
from peakloom.model import Sample
from peakloom.study.writing import write_folder
from support.mztab import checked_mztab
from support.projects import read_tsv
from support.studies import abundances, result_of, sequence, table_of

NAMES = ["PC 34:1|PC 16:0_18:1", "=1+1", "twin", "twin", "5'-AMP #2", *[""] * 15]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    samples = [replace(one, group=one.group.replace("treated", "+drug")) for one in sequence(runs=11)]
    samples[1] = replace(samples[1], name="-1 µl")
    samples.append(Sample(name="blank", batch="b1", type="blank", order=99))
    values = abundances(samples, 20) * np.where(np.arange(23) < 11, 1, 2)
    values[:-1, -1] = np.nan
    values[5] *= 1e-12
    result, folder = result_of(table_of(values, samples, identity=NAMES), samples), tmp_path_factory.mktemp("result")
    write_folder(folder, result)
    return result, folder / "export"


def test_metaboanalyst_gets_corrected_values_under_names_that_stay_text(written):
    result, folder = written
    header, labels, *rows = csv.reader((folder / "metaboanalyst.csv").open(encoding="utf-8"))
    values = np.array([[cell or "nan" for cell in row[1:]] for row in rows], float)
    np.testing.assert_allclose(values, result.corrected.values, rtol=1e-6)
    assert not np.allclose(values[0, :-1], result.table.values[0, :-1], rtol=0.1)
    assert [row[0] for row in rows[:3]] == [NAMES[0], "'=1+1", "twin [M106.7400T74.0]"]
    assert (header[2], labels[2]) == ("'-1 µl", "'+drug")
    header, _, *rows = csv.reader((folder / "metaboanalyst.filtered.csv").open(encoding="utf-8"))
    assert "blank" not in header and len(rows) == len(read_tsv(folder.parent / "features.filtered.tsv")) == 19


def test_every_export_says_what_it_holds(written):
    result, folder = written
    notes = (folder / "README.txt").read_text()
    assert all(path.name in notes for path in folder.iterdir() if path.stem != "README" and "Metadata" not in path.name)
    book = openpyxl.load_workbook(folder / "features.xlsx")
    for sheet, table in (("features", result.table), ("corrected", result.corrected)):
        values = np.array([row[-23:] for row in list(book[sheet].values)[1:]], float)
        np.testing.assert_allclose(values, table.values, rtol=1e-6)
    assert "corrected for drift and batches" in dict(book["about"].values)["corrected"]


def test_mztab_suits_the_validator_and_metaboanalyst(written):
    path = written[1] / "features.mztab"
    metadata, molecules, _ = checked_mztab(path)
    assert [molecules[row]["chemical_name"] for row in (0, 4)] == ["PC 34:1; PC 16:0_18:1", "5′-AMP #2"]
    assert "|" not in molecules[0]["database_identifier"] and "'" not in path.read_text("utf-8")
    assert metadata["database[2]-uri"] == "file:///t.csv"


def test_mztab_has_the_names_of_a_known_table(tmp_path):
    samples = sequence(1, 4)
    table = table_of(abundances(samples, 2), samples, known_name=["urea", ""], known_ion=["[M+H]+", ""])
    write_folder(tmp_path / "s", result_of(table, samples))
    assert [one["chemical_name"] for one in checked_mztab(tmp_path / "s/export/features.mztab")[1]] == ["urea", "null"]


def test_the_workbook_is_a_sound_archive_in_both_sizes(tmp_path):
    for is_large in (False, True):
        with (tmp_path / "a.zip").open("wb") as stream, zipfile.ZipFile(stream, "w") as archive:
            for name in "ab":
                workbook._add_member(archive, stream, name, [name * 5000, "µ"], is_large)
        with zipfile.ZipFile(tmp_path / "a.zip") as archive:
            assert archive.testzip() is None and archive.read("b").decode() == "b" * 5000 + "µ"
        assert (tmp_path / "a.zip").stat().st_size < 1000


def test_r_tables_hold_no_formula(tmp_path):
    write_r_table(tmp_path / "t.txt", {"Name": ["=HYPERLINK(1)", "-2.5 | 3"], "RI_dev": [-1.5, 2.0]}, ["+x", "GC.2"])
    assert (tmp_path / "t.txt").read_text().splitlines()[1:] == ["'+x\t'=HYPERLINK(1)\t-1.5", "GC.2\t-2.5 | 3\t2"]


def test_the_w4m_tables_agree(written):
    result, folder = written
    values, samples, variables = (
        pd.read_csv(folder / f"w4m_{name}.tsv", sep="\t", index_col=0)
        for name in ("dataMatrix", "sampleMetadata", "variableMetadata")
    )
    assert list(values.columns) == list(samples.index) and list(values.index) == list(variables.index)
    assert set(samples["sampleType"]) == {"sample", "pool", "blank"} and samples["injectionOrder"].iloc[-1] == 99
    np.testing.assert_allclose(values, result.corrected.values, rtol=1e-6)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_the_w4m_tables(written):
    script = """read <- function(name) read.table(paste0("w4m_", name, ".tsv"), header=TRUE, row.names=1, sep="\\t")
        m <- read("dataMatrix"); v <- read("variableMetadata")
        stopifnot(identical(colnames(m), rownames(read("sampleMetadata"))), identical(rownames(m), rownames(v)))
        cat(v$identity[5])"""
    done = subprocess.run(["Rscript", "-"], input=script, cwd=written[1], capture_output=True, text=True, check=True)
    assert done.stdout == NAMES[4]


def test_anndata_has_runs_in_rows_and_both_kinds_of_value(written):
    result, folder = written
    with h5py.File(folder / "features.h5ad") as file:
        np.testing.assert_array_equal(file["X"][()].T, result.corrected.values)
        np.testing.assert_array_equal(file["layers/measured"][()].T, result.table.values)
        assert list(file["obs"][file["obs"].attrs["_index"]].asstr()) == result.table.samples
        assert file["var/passes_filters"][()].sum() == 19


@given(st.lists(st.floats(-1e30, 1e30) | st.just(np.nan), min_size=1, max_size=5), st.sampled_from([7, 15]))
def test_numbers_are_written_to_their_digits_without_exponents(values, digits):
    (text,) = number_rows(np.array([values]), digits, "\t")
    read = [float(cell or "nan") for cell in text.split("\t")]
    np.testing.assert_allclose(read, values, rtol=0.7 * 10.0 ** (1 - digits), atol=1e-323)
    assert "e" not in text


@given(st.decimals(0, 10**9, places=5))
def test_a_typed_number_comes_back_as_it_was(number):
    assert float(next(number_rows(np.array([[float(number)]]), 15, ","))) == float(number)


def test_gnps_can_tell_a_batch_from_a_group(tmp_path):
    samples = [Sample(name=f"s{n}", batch=str(1 + n // 2), group=str(1 + n % 2)) for n in range(4)]
    stored = Path(__file__).parents[2] / "release/projects/work-4/results/work/s"
    result = replace(read_store(next(stored.glob("assemble/*.h5")), "result"), samples=samples)
    write_gnps(tmp_path, result, RowTexts(result.table.values, 7))
    metadata = read_tsv(tmp_path / "metadata.tsv")
    assert metadata["ATTRIBUTE_group"].tolist() == [1, 2, 1, 2]
    assert metadata["ATTRIBUTE_batch"].tolist() == ["batch_1", "batch_1", "batch_2", "batch_2"]
