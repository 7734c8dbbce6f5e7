"""Which code page a text that is not Unicode was saved in.

Tables hold only a few words outside ASCII, too few for the usual detectors, which take Chinese and Russian for Korean.
Here each reading is charged for how surprising its characters are in its language (minus their log probability).
"""

import re
from collections.abc import Callable
from itertools import pairwise

_MOST_WORDS = 300
_ASCII, _RARE = 3.0, 14.0
_MIXED_SCRIPTS, _CASE_CHANGE = 5.0, 4.0
# Letters from the most to the least frequent.
_RUSSIAN, _GREEK = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфёъіїєґ", "αοιετνσηρπυκμλςίόάέωδγήχύθφώβξζψϊϋΐ"
_WESTERN = "éüäöµáóíèàçãñß°åøúæêâô’±²³–õîùû“”‘—œ×·ëïìò®™€…´«»ºª\u00a0"
_CONSONANT_RUN = re.compile("[бвгджзйклмнпрстфхцчшщъь]{3}")
# Of Hangul's 19 initials, 21 vowels and 28 endings, these make nine in ten syllables of a text.
_USUAL_INITIALS = (0, 2, 3, 5, 6, 7, 9, 11, 12, 14, 15, 16, 17, 18)
_USUAL_VOWELS, _USUAL_ENDINGS = (0, 1, 4, 5, 6, 8, 9, 12, 13, 18, 20), (0, 1, 4, 8, 16, 17, 21)


def _alphabet(letters: str) -> Callable[[str], float]:
    return lambda character: 2.3 + 0.1 * letters.find(character.lower()) if character.lower() in letters else _RARE


def _chinese(character: str) -> float:
    """GB 2312 holds the common characters in one block, and the less common ones in the next."""
    code = character.encode("gb18030")
    if len(code) != 2 or code[1] < 0xA1:
        return _RARE + 2
    return 8.0 if 0xB0 <= code[0] <= 0xD7 else 10.0 if code[0] in (0xA1, 0xA3, 0xA6) else 12.5


def _japanese(character: str) -> float:
    code = character.encode("cp932")
    if len(code) == 1:
        return 7.0  # half-width kana
    return 6.0 if code[0] <= 0x83 else 8.0 if 0x88 <= code[0] <= 0x98 else _RARE


def _korean(character: str) -> float:
    if not "가" <= character <= "힣" or min(character.encode("cp949")) < 0xA1:
        return _RARE + 2
    initial, rest = divmod(ord(character) - ord("가"), 21 * 28)
    is_usual = initial in _USUAL_INITIALS and rest // 28 in _USUAL_VOWELS and rest % 28 in _USUAL_ENDINGS
    return 10.0 if not is_usual else 7.2 if rest % 28 else 6.3  # Half of all syllables have no ending.


# With what each is charged beforehand, for being the rarer one.
_READINGS: dict[str, tuple[float, Callable[[str], float]]] = {
    "cp1252": (0.0, _alphabet(_WESTERN)),
    "gb18030": (2.0, _chinese),
    "cp1251": (3.0, _alphabet(_RUSSIAN)),
    "cp932": (3.0, _japanese),
    "cp949": (5.0, _korean),
    "cp1253": (6.0, _alphabet(_GREEK)),
}


def likeliest_code_page(data: bytes) -> str:
    start = found.start() if (found := re.search(rb"[\x80-\xff]", data)) else 0
    stretch = data[max(start - 20, 0) : start + (1 << 20)]
    words = [word for word in dict.fromkeys(re.findall(rb"[\x40-\xff]+", stretch)) if not word.isascii()]
    return min(_READINGS, key=lambda name: _READINGS[name][0] + sum(_cost(w[:60], name) for w in words[:_MOST_WORDS]))


def _cost(word: bytes, code_page: str) -> float:
    text, of_character = word.decode(code_page, "replace"), _READINGS[code_page][1]
    cost = sum(_ASCII if one.isascii() else 2 * _RARE if one == "\ufffd" else of_character(one) for one in text)
    cost += _CASE_CHANGE * len(_CONSONANT_RUN.findall(text.lower()))
    for first, second in pairwise(text):
        if code_page == "cp1252":
            cost += _MIXED_SCRIPTS * (not first.isascii() and not second.isascii())  # Its accents come singly.
        elif first.isascii() != second.isascii() and first.isalpha() and second.isalpha():
            cost += _MIXED_SCRIPTS * (first.islower() or second.islower())
        cost += _CASE_CHANGE * (first.islower() and second.isupper() and not (first + second).isascii())
    return cost
