"""Plots of a GC-MS dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from peakloom.gcms.lookup import extract_traces, list_apexes
from peakloom.gcms.search import observed_spectrum
from peakloom.model.gc import Profile
from peakloom.model.result import Result
from peakloom.model.table import descriptor_numbers
from peakloom.report.panels import BLACK, BLUE, GREEN, GREY, ORANGE, RED, Kind, Layer, Panel, colour, colours_by
from peakloom.report.plots.components import component_spectrum, tallest_masses
from peakloom.report.view import Choice, View

Limits = Mapping[str, tuple[float, float] | None]  # rt_range_s or ri_range
_REACH_WIDTHS, _TRACED_MASSES = (-4, 5), 6


def signal_layers(
    view: View, sample: int, requests: Sequence[tuple[list[int], Limits]]
) -> list[list[tuple[Kind, np.ndarray, np.ndarray, np.ndarray]]]:
    """For each request of masses and a range: per mass (kind, rt_s, ri, heights). An RI file has only apexes."""
    if (matrix := view.gc_runs("traces")[sample]) is not None:
        cuts = (extract_traces(matrix, masses, **limits) for masses, limits in requests)
        return [[("line", cut["rt_s"], cut["ri"], heights) for heights in cut["heights"]] for cut in cuts]
    apexes = view.gc_runs("apexes")[sample]
    found = ([list_apexes(apexes, [mass], **limits) for mass in masses] for masses, limits in requests)
    return [[("sticks", one["rt_s"], one["ri"], one["height"]) for one in per_mass] for per_mass in found]


def _target_rows(view: View, choice: Choice, most: int) -> list[int]:
    """A row that an edit has added has no library entry to be plotted against."""
    return [row for row in view.features(choice, most) if view.result.gcms.targets[row] >= 0]


def _targets(view: View, choice: Choice, most: int) -> list[int]:
    return view.result.gcms.targets[_target_rows(view, choice, most)].tolist()


def marker_windows(view: View, choice: Choice) -> list[Panel]:
    markers, panels, requests = view.result.gcms.markers, [], []
    if markers is None:
        return []
    for name, low, high, mass in zip(markers.name, markers.rt_min_s, markers.rt_max_s, markers.mass):
        margin = max((high - low) / 2, 5)
        requests.append(([round(mass)], {"rt_range_s": (low - margin, high + margin)}))
        panels.append(
            Panel(
                f"{name}, m/z {mass:g}", "Time (s)", "Height", [Layer("span", [low, high], colour=GREY, label="window")]
            )
        )
    doubtful = view.result.side_tables.get("markers.tsv", {"sample": np.empty(0), "source": np.empty(0, object)})
    odd = {
        name
        for name, source in zip(doubtful["sample"], doubtful["source"])
        if source in ("repaired", "outlier", "missing")
    }
    names = list(view.result.table.samples)
    shown = view.samples(choice, 6) + [names.index(name) for name in names if name in odd and not choice.samples][:4]
    for sample in dict.fromkeys(shown if panels else ()):
        shade, label = (RED, names[sample]) if names[sample] in odd else (BLUE, "")
        for panel, ((kind, rt_s, _, heights),) in zip(panels, signal_layers(view, sample, requests)):
            panel.layers.append(Layer(kind, rt_s, heights, shade, label))
    return panels


def marker_times(view: View, choice: Choice) -> list[Panel]:
    table, panels = view.result.side_tables.get("markers.tsv"), []
    if table is None:
        return []
    day_of = {sample.name: sample.batch or "found" for sample in view.result.samples}
    for marker in dict.fromkeys(table["marker"]):
        names, found, used, source = (
            table[key][table["marker"] == marker] for key in ("sample", "found_rt_s", "rt_s", "source")
        )
        x, days = np.arange(1, names.size + 1), np.array([day_of.get(name, "ladder") for name in names], object)
        found, odd = np.where(source == "ladder", used, found), (source == "repaired") | (source == "outlier")
        layers = [
            Layer("points", x[days == day], found[days == day], shade, day, size=2, names=names[days == day])
            for day, shade in colours_by(days).items()
        ]
        if odd.any():
            layers += [
                Layer("rings", x[odd], found[odd], RED, "outlier"),
                Layer("text", x[odd], found[odd], RED, names=names[odd]),
            ]
        if "repaired" in source:
            layers.append(Layer("rings", x[odd], used[odd], GREEN, "used instead"))
        panels.append(Panel(f"Time of {marker}", "Sample", "Time (s)", layers, x_names=list(names)))
    return panels


def ri_deviation(view: View, choice: Choice) -> list[Panel]:
    features = view.result.table.features
    layer = Layer("points", features["ri_library"], features["ri_deviation"], size=2, names=features["name"])
    if not np.isfinite(features["ri_deviation"]).any():
        return []
    return [Panel("Measured less library RI", "Library RI", "RI deviation", [layer], "A point per named row.")]


def ri_spread(view: View, choice: Choice) -> list[Panel]:
    numbers = _targets(view, choice, 9)
    return _ri_spreads(view.result.gcms.searched, numbers) if numbers else []


def _ri_spreads(profile: Profile, numbers: Sequence[int]) -> list[Panel]:
    panels = []
    for number in numbers:
        target, found = profile.library.targets[number], profile.hits.ri[profile.rows(number)]
        x = np.flatnonzero(np.isfinite(found).any(axis=1)) + 1
        least, lower, middle, upper, most = (
            np.nanquantile(found[x - 1], [0, 0.25, 0.5, 0.75, 1], axis=1) if x.size else np.empty((5, 0))
        )
        working = Layer("line", [0.5, len(found) + 0.5], [profile.working_ri[number]] * 2, RED, "working RI")
        layers = [
            Layer("sticks", x, most, GREY, low=least),
            Layer("sticks", x, upper, BLUE, low=lower, size=6),
            Layer("points", x, middle, BLACK),
            working,
        ]
        panels.append(Panel(target.name, "Mass", "RI", layers, x_names=[str(mass) for mass in target.top_masses]))
    return panels


def spectrum_panel(profile: Profile, number: int, style: str | None) -> Panel:
    target = profile.library.targets[number]
    masses, listed = np.array(target.top_masses), np.array(target.spectrum_mz, int)
    observed, library = observed_spectrum(profile.hits.take(profile.rows(number))), np.array(target.spectrum_intensity)
    observed, library = (999 * values / max(values.max(initial=0), 1e-30) for values in (observed, library))
    sides = [
        (masses, observed, BLUE, "observed"),
        (listed + 0.5 * (style == "side"), library * (1 if style == "side" else -1), ORANGE, "library"),
    ]
    if style == "library":
        chosen = np.isin(listed, target.selective_masses)
        sides = [(listed[~chosen], library[~chosen], GREY, ""), (listed[chosen], library[chosen], RED, "selective")]
    elif style == "difference":
        shared, here, there = np.intersect1d(masses, listed, return_indices=True)
        alone, unsought = ~np.isin(masses, shared), ~np.isin(listed, shared)
        sides = [
            (shared, observed[here] - library[there], BLACK, "difference"),
            (masses[alone], observed[alone], BLUE, "observed only"),
            (listed[unsought], -library[unsought], ORANGE, "library only"),
        ]
    layers = [Layer("sticks", x, y, shade, label) for x, y, shade, label in sides]
    for x, y, shade, _ in sides:
        tall: list[int] = []
        for peak in np.argsort(-np.abs(y), kind="stable")[:12].tolist():
            if (
                abs(y[peak]) > 10
                and len(tall) < 6
                and np.all(np.abs(x[tall] - x[peak]) > 0.05 * np.ptp(np.r_[masses, listed]))
            ):
                tall.append(peak)
        layers.append(Layer("text", x[tall], y[tall], shade, names=[str(int(mass)) for mass in x[tall]]))
    score = "" if np.isnan(profile.score_all[number]) else f"Score {profile.score_all[number]:.0f} of 1000."
    return Panel(target.name, "m/z", "Relative height", layers, score)


def row_spectrum(result: Result, row: int, style: str | None) -> Panel | None:
    """A row that an edit has added has none."""
    if (target := result.gcms.targets[row]) >= 0:
        return spectrum_panel(result.gcms.searched, target, style)
    return component_spectrum(result, row) if result.components and result.components.spectra.counts[row] else None


def spectrum(view: View, choice: Choice) -> list[Panel]:
    return [panel for row in view.features(choice, 4) if (panel := row_spectrum(view.result, row, choice.style))]


def every_target(view: View, choice: Choice) -> list[Panel]:
    """Three panels for each, which make a row of a PDF's page."""
    if view.result.gcms.profile is None:
        return []
    profile, table, panels = view.result.gcms.searched, view.result.table, []
    rows = _target_rows(view, choice, 0) if choice.features else np.flatnonzero(view.result.gcms.targets >= 0).tolist()
    numbers = view.result.gcms.targets[rows].tolist()
    for row, number, by_mass in zip(rows, numbers, _ri_spreads(profile, numbers)):
        deviation = profile.ri[number] - table.features["ri_library"][row]
        layers = [
            Layer("line", [0.5, deviation.size + 0.5], [0, 0], GREY),
            Layer("points", np.arange(1, deviation.size + 1), deviation, size=2),
        ]
        title = table.features["flags"][row].replace(";", ", ") or "no flag"
        by_sample = Panel(title, "Sample", "RI less the library's", layers, x_names=table.samples)
        panels += [
            spectrum_panel(profile, number, choice.style),
            by_sample,
            replace(by_mass, title="RIs of its masses"),
        ]
    return panels


def _free_range(choice: Choice) -> Limits:
    return {"rt_range_s": choice.rt_range_s, "ri_range": choice.ri_range}


def traces(view: View, choice: Choice) -> list[Panel]:
    names, masses = view.result.table.samples, [round(mass) for mass in choice.mz]
    if masses:
        layers = []
        for place, sample in enumerate(samples := view.samples(choice, 4)):
            for order, (kind, rt_s, ri, heights) in enumerate(
                signal_layers(view, sample, [(masses, _free_range(choice))])[0]
            ):
                by_sample = choice.style == "by_sample" or (len(masses) == 1 and len(samples) > 1)
                shade, label = (colour(place), names[sample]) if by_sample else (colour(order), f"m/z {masses[order]}")
                layers.append(Layer(kind, ri if choice.ri_range else rt_s, heights, shade, label))
        return [Panel("Traces", "RI" if choice.ri_range else "Time (s)", "Height", layers)]
    targets = view.result.gcms.targets
    return [
        _target_in_sample(view, targets[row], sample, choice.style)
        if targets[row] >= 0
        else _component_in_sample(view, row, sample)
        for row in view.features(choice, 4)
        for sample in view.samples(choice, 1)
    ]


def _component_in_sample(view: View, row: int, sample: int) -> Panel:
    table, cell = view.result.table, view.cells(np.array([row]), np.array([sample]))
    rt_s = view.clock(sample).inverse()(table.rt_s[row])
    range_s = rt_s + descriptor_numbers(table, "width_s", 2.0)[row] * np.array(_REACH_WIDTHS)
    masses = tallest_masses(view.result, row, round(table.mz[row]), _TRACED_MASSES)
    (signals,) = signal_layers(view, sample, [(masses, {"rt_range_s": tuple(range_s)})])
    layers = [Layer("span", [cell.rt_start_s.item(), cell.rt_end_s.item()], colour=GREY, label="bounds")]
    for order, (mass, (kind, times_s, _, heights)) in enumerate(zip(masses, signals)):
        layers.append(Layer(kind, times_s, heights, colour(order), f"m/z {mass}", size=1 + (not order)))
    return Panel(f"{table.features['feature_id'][row]} in {table.samples[sample]}", "Time (s)", "Height", layers)


def target_range(profile: Profile, number: int) -> tuple[float, float]:
    library_ri, (first, second, _) = profile.library.targets[number].ri or np.nan, profile.windows_ri[number]
    return np.fmin(library_ri - first, profile.working_ri[number] - second), np.fmax(
        library_ri + first, profile.working_ri[number] + second
    )


def _target_in_sample(view: View, number: int, sample: int, style: str | None) -> Panel:
    profile = view.result.gcms.searched
    target, correlating = profile.library.targets[number], profile.correlating_masses(number).tolist()
    masses = correlating if style == "correlating" else list(target.top_masses)
    (_, second, third) = profile.windows_ri[number]
    (signals,) = signal_layers(view, sample, [(masses, {"ri_range": target_range(profile, number)})])
    layers = [
        Layer("span", profile.working_ri[number] + np.array([-second, second]), colour=GREY, label="window 2"),
        Layer("span", profile.ri[number, sample] + np.array([-third, third]), colour=ORANGE, label="window 3"),
    ]
    for order, (mass, (kind, _, ri, heights)) in enumerate(zip(masses, signals)):
        layers.append(
            Layer(kind, ri, heights, colour(order), f"m/z {mass}" if order < 6 else "", size=1 + (mass in correlating))
        )
    _, rt_s, ri, _ = signals[0]
    title = f"{target.name} in {view.result.table.samples[sample]}"
    return Panel(title, "RI", "Height", layers, second_axis=("Time (s)", ri, rt_s) if ri.size > 1 else None)


def apex_map(view: View, choice: Choice) -> list[Panel]:
    table, runs = view.result.table, view.gc_runs("apexes")
    rows = _target_rows(view, choice, 4)
    wanted = [(f"m/z {mass:g}", round(mass), _free_range(choice), np.nan) for mass in choice.mz] or [
        (
            table.features["name"][row],
            int(table.mz[row]),
            {"ri_range": target_range(view.result.gcms.searched, n)},
            view.result.gcms.searched.working_ri[n],
        )
        for row, n in zip(rows, view.result.gcms.targets[rows].tolist())
    ]
    axis = "rt_s" if choice.mz and not choice.ri_range else "ri"
    panels = [
        Panel(title, "Sample", "RI" if axis == "ri" else "Time (s)", [], x_names=table.samples) for title, *_ in wanted
    ]
    for sample in view.samples(choice, len(runs)):
        apexes = runs[sample]
        for panel, (_, mass, limits, expected) in zip(panels, wanted):
            found = list_apexes(apexes, [mass], **limits)
            x, size = np.full(found["mz"].size, sample + 1), np.clip(np.log10(found["height"]), 2, 6) - 1
            panel.layers.append(Layer("points", x, found[axis], BLUE, "apex, sized by height", size=size))
            if x.size:
                best = (
                    found["height"].argmax()
                    if choice.style == "tallest" or np.isnan(expected)
                    else np.abs(found["ri"] - expected).argmin()
                )
                panel.layers.append(Layer("rings", x[:1], found[axis][[best]], BLACK, "best"))
    for panel, (*_, expected) in zip(panels, wanted):
        best = [layer.y[0] for layer in panel.layers if layer.kind == "rings"]
        for level, shade, label in (
            (expected, RED, "expected"),
            (np.median(best or [np.nan]), GREEN, "median of the best"),
        ):
            if np.isfinite(level):
                panel.layers.append(Layer("line", [0.5, len(runs) + 0.5], [level, level], shade, label))
    return panels
