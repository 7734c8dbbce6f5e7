"""A plot as data. matplotlib draws it for ``peakloom plot``, and the page's own script for the report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a6f00", "#5b4b9a")
BLUE, ORANGE, GREEN, RED, GREY, BLACK = PALETTE[0], PALETTE[1], PALETTE[2], PALETTE[5], "#a9b1b9", "#22282e"
Kind = Literal["line", "points", "rings", "band", "bars", "sticks", "segments", "span", "mark", "text"]


@dataclass(frozen=True, eq=False)
class Layer:
    """``low`` is the other y of a band, bar or stick.

    A span is two x values, a mark one, and segments pairs of points.
    """

    kind: Kind
    x: Any
    y: Any = ()
    colour: str = BLUE
    label: str = ""
    low: Any = None
    size: Any = 1.0
    names: Any = ()  # of the points; for text, the text


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    x_label: str
    y_label: str
    layers: list[Layer]
    caption: str = ""
    x_names: Sequence[str] = ()  # of the positions 1, 2, ...
    is_of_features: bool = False  # The points' names are feature identifiers.
    z_label: str = ""  # set for a 3D view, whose lines have their third coordinate in ``low``
    second_axis: tuple[str, np.ndarray, np.ndarray] | None = field(default=None)  # its label, x values and its own


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def colours_by(labels: Iterable[str]) -> dict[str, str]:
    return {label: colour(number) for number, label in enumerate(dict.fromkeys(labels))}


def spread_over(count: int, most: int) -> np.ndarray:
    """At most this many positions, evenly spread."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def histogram(
    values: np.ndarray,
    shade: str = BLUE,
    label: str = "",
    limits: tuple[float, float] | None = None,
    as_line: bool = False,
) -> Layer:
    values = values[np.isfinite(values)].astype(float)
    limits = limits or (tuple(np.quantile(values, [0.002, 0.998])) if values.size else (0, 1))
    if limits[1] - limits[0] < 1e-6:
        limits = (limits[0] - 0.5, limits[1] + 0.5)
    counts, edges = np.histogram(np.clip(values, *limits), int(np.clip(np.sqrt(values.size), 10, 50)), limits)
    return Layer("line" if as_line else "bars", (edges[:-1] + edges[1:]) / 2, counts, shade, label)
