"""The carbon number in the name of an n-alkane."""

import re

_SMALL = ("pent", "hex", "hept", "oct", "non")
_UNITS = ("", "(?:hen|un)e?", "do", "tri", "tetra", "penta", "hexa", "hepta", "octa", "nona")
_TENS = {10: "dec", 20: "e?i?cos", 30: "triacont", 40: "tetracont"}
_STEMS = {5 + place: stem for place, stem in enumerate(_SMALL)} | {
    tens + units: _UNITS[units] + _TENS[tens] for tens in _TENS for units in range(10)
}
_SHORT = re.compile(r"\[?(?:alkane[ _-]*)?(?:n-?)?c[ _-]?(\d{1,2})(?:h\d+|:0)?\b", re.I)


def carbon_number(name: str) -> int | None:
    """Of 'C12', 'n-C12', 'C12H26' or 'n-dodecane'."""
    if found := _SHORT.match(name.strip()):
        return int(found[1])
    fits = (number for number, stem in _STEMS.items() if re.fullmatch(f"(?:n-)?{stem}ane?", name.strip(), re.I))
    return next(fits, None)
