"""Comparing compound names and adducts."""

import numpy as np

_BRACKETS = ("()", "[]", "{}")


def name_codes(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each text, the same for texts that agree. Empty or wholly bracketed ones get 0."""
    codes = {"": 0}

    def code(text: str) -> int:
        ignored = text[:1] + text[-1:] in _BRACKETS and "&" not in text
        return codes.setdefault("" if ignored else text.lower(), len(codes))

    return np.array([code(text) for text in first], int), np.array([code(text) for text in second], int)
