"""The transitions of SRM targets."""

import numpy as np

from peakloom.model.errors import InputError
from peakloom.report.panels import Layer, Panel, colour
from peakloom.report.view import Choice, View


def traces(view: View, choice: Choice) -> list[Panel]:
    """Of several runs the quantifier, and of one run all transitions. Dots are the bounds."""
    table, samples, panels = view.result.table, view.samples(choice, 8), []
    if choice.mz:
        raise InputError(f"{view.result.name} holds transitions, which an m/z does not tell. Name its targets instead.")
    first_s, last_s = choice.rt_range_s or (-np.inf, np.inf)
    for row in view.features(choice, 4):
        layers, cells = list[Layer](), view.cells(np.array([row]), np.array(samples))
        for place, sample in enumerate(samples):
            clock, bounds_s = view.clock(sample), np.array([cells.rt_start_s[0, place], cells.rt_end_s[0, place]])
            for number, (masses, rt_s, intensity) in enumerate(view.transitions(row, sample)):
                look = (colour(place), table.samples[sample]) if len(samples) > 1 else (colour(number), masses)
                is_shown = (clock(rt_s) >= first_s) & (clock(rt_s) <= last_s)
                if len(samples) == 1 or not number:
                    layers.append(Layer("line", clock(rt_s[is_shown]), intensity[is_shown], *look))
                if not number:
                    layers.append(
                        Layer("points", clock(bounds_s), np.interp(bounds_s, rt_s, intensity), look[0], size=2)
                    )
        panels.append(Panel(table.features["name"][row], "Corrected time (s)", "Intensity", layers))
    return panels
