"""Recognising an MS1 spectrum whose parameters are an earlier one's, but for its time and a few figures.

Most are, and one match of their text takes a fraction of the time that looking up each term does.
"""

import re

from peakloom.formats.runs.scan import Scan

_MOST_FORMS = 4  # enough for two polarities and two scan windows
_TIME = re.compile(rb'\svalue="(\d+\.?\d*)"')
_LONGEST_HEAD = 1 << 14  # Compiling a far longer pattern than any converter's would cost more than it saves.
# What is never read or is read anew: a spectrum's numbers and length; its title, total ion current, base peak, range of
# observed m/z and injection time.
_VARYING = re.compile(
    rb'( index="| defaultArrayLength="|\b(?:scan|scanId|cycle|spectrum)=)\d+'
    rb'|( accession="MS:1000(?:796|285|504|505|527|528|927)"[^<>]*? value=")[^"<>]*'
)


class Repeats:
    def __init__(self) -> None:
        self._forms: list[tuple[re.Pattern[bytes], float, Scan]] = []

    def learn(self, head: bytes, time_tag: bytes, scan: Scan, seconds_per_unit: float) -> None:
        """``head`` is the text of the parameters from which this scan, still without its points, was read."""
        if len(self._forms) == _MOST_FORMS or len(head) > _LONGEST_HEAD:
            return
        if time := _TIME.search(head, start := head.find(time_tag), start + len(time_tag)):
            pattern = _with_blanks(head[: time.start(1)]) + rb"(\d+\.?\d*)" + _with_blanks(head[time.end(1) :])
            self._forms.append((re.compile(pattern), seconds_per_unit, scan))

    def recall(self, head: bytes) -> tuple[float, Scan] | None:
        """The spectrum's time, and the earlier scan that it is like."""
        for pattern, seconds_per_unit, scan in self._forms:
            if match := pattern.fullmatch(head):
                return seconds_per_unit * float(match[1]), scan
        return None


def _with_blanks(text: bytes) -> bytes:
    pattern, done = b"", 0
    for match in _VARYING.finditer(text):
        pattern += re.escape(text[done : match.end(1 if match[1] else 2)]) + (rb"\d+" if match[1] else rb'[^"<>]*')
        done = match.end()
    return pattern + re.escape(text[done:])
