"""Looking up terms of the PSI-MS vocabulary in the text of an mzML spectrum."""

import re

from peakloom.formats.runs.scan import (
    Precursor,
    Purpose,
    ScanKind,
    optional_number,
    scan_window,
    stated_precursor,
    with_filter_line,
)

_VALUE = re.compile(rb'\svalue="([^"]*)"')
_FUNCTION = re.compile(rb"(?:function|experiment)=(\d{1,6})")
_CONFIGURATION = re.compile(rb'instrumentConfigurationRef="([^"]*)"')
_INSTRUMENT = re.compile(rb'<instrumentConfiguration\s[^>]*?\bid="([^"]*)"(.*?)</instrumentConfiguration>', re.S)
_ION_TRAP = re.compile(rb'"MS:1000(?:078|082|083|264|291)"')
_PURPOSES: dict[bytes, Purpose] = {
    b'"MS:1000928"': "lock-mass",
    b'"MS:1000582"': "SIM",
    b'"MS:1000583"': "SIM",  # SRM
    b'"MS:1000497"': "zoom",
}
_LOWER_LIMIT, _UPPER_LIMIT, _FILTER_LINE = b'"MS:1000501"', b'"MS:1000500"', b'"MS:1000512"'
_PRESET, _ENERGY, _FAIMS = b'"MS:1000616"', b'"MS:1000045"', b'"MS:1001581"'
_KIND_VALUES = (_LOWER_LIMIT, _UPPER_LIMIT, _FILTER_LINE, _PRESET, _ENERGY, _FAIMS)
_KIND_TERM = re.compile(b"|".join([*_PURPOSES, *_KIND_VALUES]))  # One search for all is faster than one for each.
_DRIFT = (b'"MS:1002476"', b'"MS:1002815"')  # drift time; inverse reduced mobility
_DRIFT_ARRAY = re.compile(rb'"MS:100(?:2477|2816|2893|3006|3007|3008|315[3-6])"')


def parameter(text: bytes, accession: bytes) -> bytes | None:
    """The tag of the first cvParam with this quoted accession."""
    at = text.find(accession)
    return None if at < 0 else text[text.rfind(b"<", 0, at) : text.find(b">", at)]


def value_of(tag: bytes | None) -> bytes:
    found = _VALUE.search(tag) if tag else None
    return found[1] if found else b""


def sign_of(head: bytes) -> int:
    """Of the polarity; 0 if it is not stated."""
    return (b'"MS:1000130"' in head) - (b'"MS:1000129"' in head)


class KindReader:
    """Reads the kinds of a file's spectra. Most repeat an earlier one, and are not worked out again."""

    def __init__(self, header: bytes) -> None:
        default = re.search(rb'defaultInstrumentConfigurationRef="([^"]*)"', header)
        self._default_configuration = default[1] if default else None
        self._known: dict[tuple[bytes | None, ...], ScanKind] = {}
        self._ion_traps = {
            name for name, parts in _INSTRUMENT.findall(header) if _ION_TRAP.search(parts.rpartition(b"<analyzer")[2])
        }

    def ms2_kind(self, head: bytes) -> ScanKind:
        """All that matters of it is whether an ion trap measured it. Some converters only keep the filter line."""
        configuration = found[1] if (found := _CONFIGURATION.search(head)) else self._default_configuration
        is_trap = b'"ITMS ' in head or (configuration in self._ion_traps and b'"FTMS ' not in head)
        return ScanKind(analyser="ITMS" if is_trap else "")

    def kind(self, head: bytes) -> ScanKind:
        function, configuration = _FUNCTION.search(head, 0, head.find(b">")), _CONFIGURATION.search(head)
        stated = _KIND_TERM.findall(head)
        key = (
            next((term for term in _PURPOSES if term in stated), None),
            function[1] if function else None,
            configuration[1] if configuration else None,
            *[parameter(head, term) if term in stated else None for term in _KIND_VALUES],
        )
        if key not in self._known:
            self._known[key] = self._from_terms(*key)
        return self._known[key]

    def _from_terms(self, *terms: bytes | None) -> ScanKind:
        purpose, function, configuration, *tags = terms
        low, high, filter_line, preset, energy, faims = map(value_of, tags)
        number = optional_number(function or preset)
        is_other_analyser = configuration and configuration != self._default_configuration
        kind = ScanKind(
            purpose=_PURPOSES[purpose] if purpose else "full",
            window=scan_window(low, high),
            function=None if number is None else int(number),
            analyser=f"analyser {configuration.decode(errors='replace')}"
            if configuration and is_other_analyser
            else "",
            faims_v=optional_number(faims),
            energy=abs(optional_number(energy) or 0.0),
        )
        return with_filter_line(kind, filter_line.decode(errors="replace")) if filter_line else kind


def drift_of(head: bytes) -> float | None:
    for term in _DRIFT:
        if term in head:
            return optional_number(value_of(parameter(head, term)))
    return None


def is_drift_array(parameters: bytes) -> bool:
    return _DRIFT_ARRAY.search(parameters) is not None


def precursor_of(head: bytes) -> Precursor:
    def number(accession: bytes) -> float | None:
        return optional_number(value_of(parameter(head, accession)))

    if head.count(b"<isolationWindow") > 1:  # Several windows went into one spectrum.
        return Precursor(None)
    target, below, above = number(b'"MS:1000827"'), number(b'"MS:1000828"'), number(b'"MS:1000829"')
    selected = number(b'"MS:1000744"') or number(b' accession="MS:1000040"') or target
    centre = target or selected
    window = (centre - abs(below), centre + abs(above)) if centre and below and above else None
    return stated_precursor(selected, window, number(_ENERGY), number(b'"MS:1000041"'))
