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
_POLARITY_WORD = re.compile(r"(?<![a-z])(?:esi[-_ ]?)?(?:pos(?:itive)?|neg(?:ative)?)(?![a-z])|esi[-+]|\([-+]\)", re.I)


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


def without_polarity(names: Sequence[str]) -> list[str]:
    """The names without words like pos and neg, where they stay unique."""
    plain = [re.sub(r"([-_ .])[-_ .]+", r"\1", _POLARITY_WORD.sub("", name)).strip("-_ .") for name in names]
    uses = Counter(map(str.casefold, plain))
    return [key if key and uses[key.casefold()] == 1 else name for key, name in zip(plain, names)]
