"""What the sample sheet says of a sample."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, cast

SampleType = Literal["sample", "qc", "blank", "standard", "conditioning", "ladder", "identification"]
# The runs that hold the study's material as it should be. The others are measured, and set nothing.
STUDY_TYPES = ("sample", "qc")
_BLANK = r"(solvent|solv|proc(ess|edural|edure)?|extr?(action)?|method|prep|water|system|reagent)?(blanks?|blanc|blk)"
_TYPE_WORDS: dict[SampleType, str] = {
    "blank": _BLANK,
    "conditioning": r"(qc)?(cond|conditioning|equil|equilibration)(qc)?|scqc|eqc",
    "qc": r"(pool(ed)?)?qcs?(pool(ed)?)?|pool(ed)?",
    "ladder": r"ladder|n?alkanes?|fames?",
    "standard": r"stds?(mix)?|standards?(mix)?|sst",
}
_POSITIVE, _NEGATIVE = (
    re.compile(rf"(?<![a-z])(?:esi[-_ ]?)?(?:{word})(?![a-z])|esi\{sign}|\(\{sign}\)", re.I)
    for word, sign in (("pos|positive", "+"), ("neg|negative", "-"))
)


@dataclass(frozen=True, kw_only=True)
class Sample:
    name: str
    file: str = ""  # as typed
    batch: str = ""
    type: SampleType = "sample"
    group: str = ""
    order: float | None = None  # of injection
    extra: dict[str, str] = field(default_factory=dict)


def guess_type(name: str, among: Sequence[SampleType] = ("blank", "qc")) -> SampleType:
    """From a word in the sample's name. A capital letter may begin a word too."""
    words = {word.lower() for word in re.findall("[A-Za-z]+", name) + re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)}
    fits = (kind for kind, pattern in _TYPE_WORDS.items() if any(re.fullmatch(pattern, word) for word in words))
    return next((kind for kind in fits if kind in among), "sample")


def natural_key(text: str) -> list[str]:
    """Sorts 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text.lower())] + [text]


def first_complete(*choices: Sequence[float | None]) -> list[float]:
    """The first list that has a value for every item, and not one value for all; else zeros."""
    for values in choices:
        if None not in values and len(set(values)) > 1:
            return cast(list[float], list(values))
    return [0.0] * len(choices[0])


def composed(text: str) -> str:
    """A letter with an accent can be stored as one character or as two, as macOS does. Names take the first form."""
    return unicodedata.normalize("NFC", text)


def pair_polarities(positive: Sequence[str], negative: Sequence[str]) -> dict[int, tuple[int, str]]:
    """For each positive sample that has one: its negative partner, and their common name.

    Names pair as they are, or else without the last word for their own polarity. Any other may tell of the biology.
    """

    def plain(name: str, word: re.Pattern[str]) -> str:
        if not (found := list(word.finditer(name))):
            return name
        before, after = name[: found[-1].start()], name[found[-1].end() :]
        return (before.rstrip("-_ .") + after if after[:1] in "-_ ." else before + after).strip("-_ .")

    pairs: dict[int, tuple[int, str]] = {}
    for first, second in (
        (positive, negative),
        ([plain(name, _POSITIVE) for name in positive], [plain(name, _NEGATIVE) for name in negative]),
    ):
        for key in (str, str.casefold):
            taken, uses = {other for other, _ in pairs.values()}, Counter(map(key, [*first, *second]))
            free = {key(name): other for other, name in enumerate(second) if other not in taken and name}
            for own, name in enumerate(first):
                if own not in pairs and uses[key(name)] == 2 and key(name) in free:
                    pairs[own] = free[key(name)], name
    return pairs
