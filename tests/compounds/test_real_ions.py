import pytest
from benchmarks.compounds import score
from support import outside_data


@pytest.mark.parametrize(
    ("name", "gathered", "formulas"),
    [("pa14_qtof", 125, 55), ("si11_standards", 75, 9), ("mm14_qtof", 36, 2), ("orbitrap_550", 780, 380)],
)
def test_real_ions_are_gathered_and_read(name, gathered, formulas):
    outside_data("ions", name)
    figures = score(name)
    assert figures["gathered"][0] >= gathered and figures["formula"][0] >= formulas
    assert (
        figures["pure"][0] >= 0.9 * figures["pure"][1] and figures["mass wrong"][0] <= 0.03 * figures["mass wrong"][1]
    )
