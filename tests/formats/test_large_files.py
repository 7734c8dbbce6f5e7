"""The ways in which large files are read and stored give what the plain ways do."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from peakloom.formats import grid, number_text, read_table
from peakloom.formats.number_text import RowTexts, plain_numbers
from peakloom.formats.numbers import parse_number
from peakloom.formats.results import store
from peakloom.formats.results.store import packed, unpacked
from peakloom.formats.tsv import cell_texts, write_tsv
from peakloom.model import InputError

CELLS = st.sampled_from(
    ["", "NA", "0", "12", "1.5", "-3e2", "1.", ".5", "007", "+1", "1e999", "-", "N", "1NA", "1,5", "e"]
)


@given(st.lists(CELLS, min_size=1, max_size=6))
def test_a_row_read_at_once_is_what_its_cells_are(cells):
    values = plain_numbers("\t".join(cells), "\t")
    if values is not None:
        np.testing.assert_array_equal(values, [parse_number(cell, ".") for cell in cells])
    assert values is not None or not set(cells) <= {"", "NA", "0", "12", "1.5", "-3e2"}


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("cp1252", "\n"), ("utf-16", "\r")])
def test_a_wide_table_through_a_temporary_file(tmp_path, monkeypatch, encoding, end):
    monkeypatch.setattr(grid, "_MOST_BYTES_IN_MEMORY", 100)
    values = np.random.default_rng(1).integers(1000, 10**6, (4, 600)) / 8
    cells = values.astype(str).astype(object)
    cells[0, 0], cells[1, 5], cells[2, -1], cells[3, 7] = "", "NA", "<LOD", " 5 "
    values[0, 0], values[1, 5], values[2, -1], values[3, 7] = np.nan, np.nan, np.nan, 5
    names = ["µ", '"a;b"', "c", "d"]
    lines = [f"{name};{100 + n};60;{';'.join(cells[n])};text" for n, name in enumerate(names)]
    text = end.join([f"name;mz;rt_s;{';'.join(f's{n}' for n in range(600))};note", *lines])
    (path := tmp_path / "wide.csv.gz").write_bytes(gzip.compress(text.encode(encoding)))
    table = read_table(path)
    np.testing.assert_array_equal(table.values, values)
    assert list(table.features["name"]) == ["µ", "a;b", "c", "d"] and table.samples[-1] == "s599"


def test_rows_kept_in_a_temporary_file(monkeypatch):
    monkeypatch.setattr(number_text, "_MOST_CELLS_IN_MEMORY", 1)
    texts = RowTexts(np.array([[1.0, np.nan, 10.05], [np.nan, 200.0, 0.0]]), 7)
    assert list(texts.rows("\t", "NA", np.array([1, 0]))) == ["NA\t200\t0", "1\tNA\t10.05"]
    assert [next(texts.rows(",", word)) for word in ("", "0", "null")] == ["1,,10.05", "1,0,10.05", "1,null,10.05"]


@given(st.sampled_from(["<f4", "<i4"]).flatmap(lambda kind: arrays(kind, st.integers(1, 40))), st.booleans())
def test_packing_loses_no_bit(array, is_sorted):
    array = np.sort(array) if is_sorted else array
    data, as_steps = packed(array)
    assert unpacked(data, array.dtype.str, as_steps).tobytes() == array.tobytes()


def test_a_large_matrix_is_read_from_the_disk_and_never_written_back(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_LEAST_MAPPED_BYTES", 64)
    matrix = np.arange(600.0).reshape(20, 30).T
    store.write_store(path := tmp_path / "s.h5", matrix=matrix)
    with pytest.raises(ValueError, match="read-only"):
        store.read_store(path, "matrix")[:] = 0
    np.testing.assert_array_equal(store.read_store(path, "matrix"), matrix)


def test_damage_to_packed_points_is_noticed(tmp_path):
    store.write_store(path := tmp_path / "s.h5", points=np.random.default_rng(1).random(50_000, np.float32))
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        store.read_store(path, "points")


@given(arrays(float, (3, 4), elements=st.floats(-1e20, 1e20) | st.just(np.nan)))
def test_columns_written_together_read_as_each_alone(tmp_path_factory, values):
    columns = dict(zip(("mz", "rt_s", "area"), values)) | {"snr": values[2].astype(np.float32)}
    write_tsv(path := tmp_path_factory.mktemp("tsv") / "t.tsv", columns)
    alone = zip(*(cell_texts(name, column) for name, column in columns.items()))
    assert path.read_text().splitlines()[1:] == list(map("\t".join, alone))


def test_a_long_column_of_text_comes_back_whole_with_each_text_once(tmp_path):
    column = np.array(["match", "", "µ\t", "remove"] * 1000, object)
    store.write_store(tmp_path / "s.h5", column=column)
    again = store.read_store(tmp_path / "s.h5", "column")
    assert again.dtype == object and list(again) == list(column) and len(set(map(id, again))) == 4


def test_a_matrix_without_rows_gives_no_text():
    assert not list(number_text.number_rows(np.empty((0, 3)), 7, ","))
