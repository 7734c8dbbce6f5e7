"""Arrays and plots as JSON values."""

import base64
import math

import numpy as np
from numpy.typing import ArrayLike

from peakloom.report.panels import Panel

Json = dict[str, object]
_LARGEST_FLOAT32, _LONGEST_TEXT = 1e38, 300


def packed(values: np.ndarray, dtype: str) -> str:
    values = np.clip(values, -_LARGEST_FLOAT32, _LARGEST_FLOAT32) if dtype == "<f4" else values
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def plain_numbers(values: ArrayLike, digits: int = 6) -> list[float | None]:
    return [
        float(f"{value:.{digits}g}") if math.isfinite(value) else None
        for value in np.asarray(values, float).ravel().tolist()
    ]


def column_data(key: str, title: str, values: np.ndarray, decimals: int | None = None) -> Json:
    """A column of a table. Numbers are shown with so many ``decimals``, and keep one more for searching and limits."""
    if decimals is None:
        return {"key": key, "title": title, "values": [str(text)[:_LONGEST_TEXT] for text in values]}
    numbers = np.round(values.astype(float), decimals + 1).tolist()
    # JSON has no word for infinity.
    cells = [value if math.isfinite(value) else "Infinity" if value > 0 else None for value in numbers]
    return {"key": key, "title": title, "decimals": decimals, "values": cells}


def filled_columns(
    available: dict[str, np.ndarray], titles: dict[str, tuple[str, int | None]], rows: np.ndarray
) -> list[Json]:
    """Those of the ``titles`` that have any value. Each has its title and its decimals, or None for text."""
    columns = []
    for key, (title, decimals) in titles.items():
        column = available.get(key, np.empty(0))
        is_text = column.dtype == object
        if is_text == (decimals is None) and (any(column) if is_text else not np.isnan(column).all()):
            columns.append(column_data(key, title, column[rows], decimals))
    return columns


def panel_data(panel: Panel) -> Json:
    layers = [
        {
            "kind": layer.kind,
            "colour": layer.colour,
            "label": layer.label,
            "size": float(np.mean(layer.size)),
            "names": list(layer.names),
        }
        | {name: plain_numbers(getattr(layer, name)) for name in ("x", "y", "low") if getattr(layer, name) is not None}
        for layer in panel.layers
    ]
    keys = ("title", "x_label", "y_label", "caption", "is_of_features")
    return {key: getattr(panel, key) for key in keys} | {"x_names": list(panel.x_names), "layers": layers}
