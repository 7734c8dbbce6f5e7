"""What each export holds."""

import csv
import shutil
import subprocess
from dataclasses import replace

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peakloom.formats.number_text import number_rows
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


def test_mztab_has_an_identifier_for_each_name(written):
    _, molecules, _ = checked_mztab(written[1] / "features.mztab")
    assert molecules[0]["chemical_name"] == NAMES[0] and molecules[0]["database_identifier"].count("|") == 1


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
