"""An mzML spectrum that is like an earlier one is read by a shorter way, which must change nothing."""

import io

from hypothesis import given
from hypothesis import strategies as st
from peakloom.formats.runs.mzml import read_scans
from support.raw_files import cv, mzml, mzml_spectrum

HEADS = st.tuples(
    st.sampled_from([1, 1, 1, 2]),
    st.sampled_from([1000130, 1000130, 1000129]),
    st.sampled_from(["", "", cv(1000127), cv(1000582), cv(1001581, -45), cv(1001581, -46), cv(1002476, 3)]),
    st.sampled_from([1, 1, 2]),
    st.floats(0, 1e4) | st.floats(0, 1e-6),
    st.booleans(),
)


def spectrum(number, level, polarity, more, function, time_s, minutes):
    head = cv(1000511, level) + cv(polarity) + cv(1000285, 17.5 * number) + more
    text = mzml_spectrum(time_s, [100.0] * number, [5.0] * number, head=head, minutes=minutes)
    return text.replace(f'id="t{time_s}"', f'index="{number}" id="function={function} scan={number}"')


def described(spectra):
    scans = read_scans(io.BytesIO(mzml(spectra)), [])
    return [scan._replace(mz=scan.mz.tolist(), intensity=scan.intensity.tolist()) for scan in scans]


@given(st.lists(HEADS, min_size=2, max_size=12))
def test_each_spectrum_is_read_as_it_would_be_alone(heads):
    spectra = [spectrum(number, *head) for number, head in enumerate(heads, 1)]
    assert described(spectra) == [scan for one in spectra for scan in described([one])]
