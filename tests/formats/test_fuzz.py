import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.parsers import PARSERS, parse_or_refuse

TOKENS = [
    b"",
    b"\n",
    b'"',
    b"\t",
    b",",
    b"<",
    b">",
    b"-",
    b"0",
    b"9" * 25,
    b"1e999",
    b"nan",
    b"\xff\xff\xff\x7f",
    b"\0",
    b"&x;",
    "²".encode(),
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(TOKENS) | st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", PARSERS)
def test_seed_is_valid(tmp_path, name):
    (tmp_path / "file").write_bytes(PARSERS[name][1])
    assert PARSERS[name][0](tmp_path / "file") is not None


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=200)
@given(edits)
def test_damaged_input_gives_a_result_or_our_error(tmp_path, name, changes):
    data = PARSERS[name][1]
    for place, removed, inserted in changes:
        at = int(place * len(data))
        data = data[:at] + inserted + data[at + removed :]
    parse_or_refuse(name, data, tmp_path / "file")
