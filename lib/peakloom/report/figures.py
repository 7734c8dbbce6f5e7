"""Drawing panels with matplotlib."""

import io
import math
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from peakloom.formats.streams import whole_file
from peakloom.report.panels import Layer, Panel, spread_over
from peakloom.report.plots.catalogue import panels_of
from peakloom.report.view import Choice, View, open_view

_PANELS_PER_PAGE, _PAGE_COLUMNS = 9, 3
# A dollar sign in a sample's name is no formula, and the same plot should give the same bytes.
_STYLE: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "peakloom",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def plot(
    kind: str,
    folder: str | PathLike[str],
    *,
    features: Sequence[str] = (),
    samples: Sequence[str] = (),
    mz: Sequence[float] = (),
    rt_range_s: tuple[float, float] | None = None,
    ri_range: tuple[float, float] | None = None,
    style: str | None = None,
) -> Figure:
    """A matplotlib figure of a ``kind`` that ``peakloom plot list`` names, from a finished result's ``folder``.

    ``features`` are identifiers or parts of names, and ``samples`` names. ``mz`` is an ion or, for LC-MS, a range.
    ``rt_range_s`` or ``ri_range`` limits the time. ``style`` is one of the plot's variants.
    """
    choice = Choice(features=features, samples=samples, mz=mz, rt_range_s=rt_range_s, ri_range=ri_range, style=style)
    return figure_of(kind, open_view(Path(folder)), choice)


def figure_of(kind: str, view: View, choice: Choice) -> Figure:
    return draw(panels_of(kind, view, choice))


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows an ordinary figure only after pyplot has been used."""
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def save_panels(panels: list[Panel], path: Path) -> None:
    kind = path.suffix.lower()[1:]
    with whole_file(path) as partial, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if kind != "pdf":
            draw(panels).savefig(partial, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
            return
        from matplotlib.backends.backend_pdf import PdfPages

        with PdfPages(partial, metadata={"CreationDate": None}) as pages:
            for start in range(0, len(panels), _PANELS_PER_PAGE):
                pages.savefig(draw(panels[start : start + _PANELS_PER_PAGE], _PAGE_COLUMNS if start else None))


def draw(panels: list[Panel], columns: int | None = None) -> Figure:
    columns = columns or math.ceil(math.sqrt(len(panels)))
    rows, scale = math.ceil(len(panels) / columns), 1.4 if len(panels) == 1 else min(1, 8 / columns)
    with matplotlib.rc_context(_STYLE):
        figure = _ShownFigure((5 * columns * scale, 3.5 * rows * scale), layout="constrained")
        for number, panel in enumerate(panels, 1):
            _draw_panel(figure.add_subplot(rows, columns, number, projection="3d" if panel.z_label else None), panel)
    return figure


def _draw_panel(axes: Any, panel: Panel) -> None:
    handles = {}
    for layer in panel.layers:
        handle = (
            axes.plot(layer.x, layer.y, layer.low, color=layer.colour, lw=0.8)
            if panel.z_label
            else _draw_layer(axes, layer)
        )
        if layer.label and handle is not None:
            handles[layer.label] = handle
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    if panel.z_label:
        axes.set_zlabel(panel.z_label)
        axes.set_box_aspect(None, zoom=0.88)
    axes.ticklabel_format(useOffset=False)
    if len(panel.x_names):
        shown = spread_over(len(panel.x_names), 24)
        axes.set_xticks(shown + 1, [panel.x_names[index] for index in shown], rotation=90, fontsize=7)
    if panel.second_axis:
        label, own, other = panel.second_axis
        line = np.polyfit(own, other, 1)
        axes.secondary_xaxis("top", (lambda x: np.polyval(line, x), lambda x: (x - line[1]) / line[0])).set_xlabel(
            label
        )
    if handles:
        axes.legend(list(handles.values())[:12], list(handles)[:12], fontsize=7, frameon=False)


def _draw_layer(axes: Any, layer: Layer) -> Any:
    x, y, shade = np.asarray(layer.x, float), np.asarray(layer.y, float), layer.colour
    low = 0 if layer.low is None else layer.low
    match layer.kind:
        case "line":
            return axes.plot(x, y, color=shade, lw=0.9 * layer.size)[0]
        case "points":
            return axes.scatter(x, y, 5 * np.square(layer.size), shade, linewidths=0)
        case "rings":
            return axes.scatter(x, y, 70, facecolors="none", edgecolors=shade, linewidths=0.8)
        case "band":
            return axes.fill_between(x, low, y, color=shade, alpha=0.3, linewidth=0)
        case "bars":
            return axes.bar(x, y - low, 0.9 * (x[1] - x[0] if x.size > 1 else 1), low, color=shade)
        case "sticks":
            return axes.vlines(x, low, y, shade, linewidth=layer.size)
        case "segments":
            return axes.hlines(y[0::2], x[0::2], x[1::2], shade, linewidth=layer.size)
        case "span":
            return axes.axvspan(*x, color=shade, alpha=0.25, linewidth=0) if np.isfinite(x).all() else None
        case "mark":
            return [axes.axvline(position, color=shade, lw=0.8, ls="--") for position in x][-1]
    for one_x, one_y, text in zip(x, y, layer.names):
        axes.annotate(
            text,
            (one_x, one_y),
            (0, 5 if one_y >= 0 else -10),
            textcoords="offset points",
            ha="center",
            color=shade,
            fontsize=7,
        )
    return None
