"""Reading the edits file, and changing it and the config without harm to what the user typed."""

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from peakloom.formats.appending import append_named_cells, remove_lines
from peakloom.formats.tables.edits import cells_of, read_edits
from peakloom.model import InputError
from peakloom.model.edits import Edit
from peakloom.project.config_keys import add_key, value_at
from peakloom.project.validation import read_yaml

TYPED = Edit(action="reject", mz=187.0068, rt_s=61.5)
NEW = Edit(action="integrate", mz=200.125, rt_s=30.0, sample="é 1", start_s=25.5, end_s=35.0, note='a; "b", c')


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("drop,100,5,,,,", "'drop' is no action"),
        (",100,5,,,,", "'' is no action"),
        ("reject,100,,,,,", "names no row"),
        ("reject,1o0,5,,,,", "is not a number"),
        ("detach,100,5,s1,,,", "is for all runs"),
        ("clear,100,5,,,,", "needs a sample"),
        ("integrate,100,5,,9,,", "needs start_s and end_s"),
        ("integrate,100,5,,9,3,", "must be before"),
        ("add,,,,1,3,", "needs an mz"),
        ("name,100,5,,,,", "needs the name"),
    ],
)
def test_a_faulty_line_is_named(tmp_path, line, cause):
    (path := tmp_path / "e.csv").write_text(f"action,mz,rt_s,sample,start_s,end_s,text\n# mine\n\n{line}\n")
    with pytest.raises(InputError, match=f"e.csv, line 4.*{cause}"):
        read_edits(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("action,mz,rt_s,samples,start_s,end_s\nintegrate,100,5,s1,1,9\n", "Call it 'sample'"),
        ("action,mz,rt_s,format_version\nreject,100,5,2\n", "newer Peakloom"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    (path := tmp_path / "e.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_edits(path)


@pytest.mark.parametrize(
    "typed",
    [
        b"action\tmz\trt_s\nreject\t187.0068\t61.5",
        b"\xef\xbb\xbfMy edits\r\nAction;MZ;RT (s);who\r\nReject;187,0068;61,5;me\r\n# the end\r\n",
        "action,mz,rt_s\nreject,187.0068,61.5\n".encode("utf-16"),
    ],
)
def test_lines_come_and_go_and_the_typed_ones_stay(tmp_path, typed):
    (path := tmp_path / "e.txt").write_bytes(typed)
    append_named_cells(read_edits(path).table, [cells_of(NEW), cells_of(TYPED)])
    read = read_edits(path)
    assert read.edits == [TYPED, NEW, TYPED]
    longer = path.read_bytes()
    remove_lines(read.table, [edit.line for edit in read.edits[1:]])
    assert read_edits(path).edits == [TYPED] and longer.startswith(path.read_bytes()) and typed[-12:] in longer


def test_a_workbook_takes_lines_too(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these edits"])
    for row in (["action", "mz", "rt_s"], ["reject", 187.0068, 61.5]):
        (book["edits"] if "edits" in book else book.create_sheet("edits")).append(row)
    book.save(path := tmp_path / "e.xlsx")
    append_named_cells(read_edits(path).table, [cells_of(NEW)])
    read = read_edits(path)
    assert read.edits == [TYPED, NEW]
    remove_lines(read.table, [read.edits[0].line])
    assert read_edits(path).edits == [NEW]


WORDS = st.text(st.characters(categories=("L", "N", "P", "S"), max_codepoint=0x17F) | st.just(" "), max_size=12)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(WORDS.map(lambda text: " ".join(text.split())).filter(bool), st.integers(1, 10**8), st.sampled_from("\t,;"))
def test_any_name_and_mz_is_read_as_it_was_written(tmp_path_factory, text, number, delimiter):
    (path := tmp_path_factory.getbasetemp() / "e.txt").write_text(
        delimiter.join(["action", "mz", "rt_s", "text"]) + "\n"
    )
    edit = Edit(action="name", mz=number / 1000, rt_s=1.5, text=text, note=text)
    append_named_cells(read_edits(path).table, [cells_of(edit)])
    assert read_edits(path).edits == [edit]


@pytest.mark.parametrize(
    "text",
    [
        "# top\ndatasets:\n  s:   # mine\n    # the sheet\n    samples: a.tsv  # here\n  t: {samples: b.tsv}\n",
        'datasets:\r\n  s: {samples: "raw\\new.tsv"}  # mine\r\n',
        "datasets:\n  s:\n    samples: a.tsv\n    edits:  # later\n    batches:\n      backfill: no\n",
        "datasets: {s: {samples: a.tsv, batches: {}}}",
    ],
)
@pytest.mark.parametrize("keys", [("edits",), ("batches", "match", "decisions")])
def test_a_key_is_added_and_all_else_in_the_config_stays(tmp_path, text, keys):
    (path := tmp_path / "config.yaml").write_bytes(text.encode())
    add_key(path, ("datasets", "s", *keys), "my #1.tsv")
    assert value_at(read_yaml(path, []), ("datasets", "s", *keys)) == "my #1.tsv"
    signs = iter(path.read_bytes().decode())
    assert all(sign in signs for sign in text)


def test_a_key_that_would_reach_another_dataset_is_left_to_the_user(tmp_path):
    (path := tmp_path / "config.yaml").write_text(text := "datasets:\n  s: &both {samples: a.tsv}\n  t: *both\n")
    with pytest.raises(InputError, match="yourself"):
        add_key(path, ("datasets", "s", "edits"), "e.tsv")
    assert path.read_text() == text


def test_a_note_in_the_first_column_is_no_comment(tmp_path):
    (path := tmp_path / "e.csv").write_text("note,action,mz,rt_s\n# mine\n#2,reject,100,5\n")
    assert [edit.note for edit in read_edits(path).edits] == ["#2"]
