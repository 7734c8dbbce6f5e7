// The plots of a feature's traces: several runs over one another, one run alone, and its spectrum.

const TRACE_HEIGHT = 215, SMALL_HEIGHT = 105, MOST_SPECTRUM_LABELS = 6;
const STATUS_COLOURS = { absent: GREY, detected: DATA.palette[0], recovered: DATA.palette[1], manual: DATA.palette[2] };
const TIME_LABEL = "Time on the table's scale (s)";

function timeRange(trace) {
  return [trace.x[0], trace.x.at(-1)];
}

function cellText({ status, value, automatic = value }) {
  const text = status === "absent" ? "absent" : `${status}, ${valueText(value)}`;
  return Object.is(value, automatic) ? text : `${text} (automatic: ${valueText(automatic)})`;
}

function overlayPanel(result, title, traces, neighbours) {
  const { names, classes } = result.runs, byName = names.length <= DATA.palette.length;
  const colourOf = run => (byName ? DATA.palette[run] : result.classColours.get(classes[run]));
  const bounds = traces.map(trace => layer("mark", [trace.start, trace.end], [], `${colourOf(trace.run)}70`));
  const lines = traces.map(({ run, x, y, ...cell }) => {
    const more = { names: [`${names[run]}: ${cellText(cell)}`], size: 1.8, onPick: () => go({ run: names[run] }) };
    return layer("line", x, y, colourOf(run), byName ? names[run] : classes[run], more);
  });
  const meaning = traces[0].baseline ? "the integration bounds" : "the last search window";
  return {
    title, x_label: TIME_LABEL, y_label: "Intensity", x_range: timeRange(traces[0]), height: TRACE_HEIGHT,
    layers: [...bounds, ...lines, neighbours],
    caption: `${traces.length} of ${countText(names.length)} runs. Dashed lines are ${meaning}. Click a trace to see its run alone.`,
  };
}

function heightAt(trace, levels, time) {
  const place = (time - trace.x[0]) / (trace.x[1] - trace.x[0]), before = Math.min(Math.floor(place), levels.length - 2);
  return levels[before] + (levels[before + 1] - levels[before]) * (place - before);
}

// The area between the bounds, above the baseline; for a GC-MS target, the height.
function valueLayer(trace) {
  const colour = STATUS_COLOURS[trace.status], [from, to] = timeRange(trace);
  if (trace.status === "absent") return layer("none", [], [], colour);
  if (!trace.baseline) {
    const x = [trace.apex].filter(time => time >= from && time <= to);
    return layer("sticks", x, [trace.value], colour, `${trace.status} height`, { size: 4 });
  }
  const [start, end] = [Math.max(trace.start, from), Math.min(trace.end, to)];
  const x = start < end ? [start, ...trace.x.filter(time => time > start && time < end), end] : [];
  const [y, low] = [trace.y, trace.baseline].map(levels => x.map(time => heightAt(trace, levels, time)));
  return layer("band", x, y, colour, `${trace.status} area`, { low });
}

function runLayers(trace) {
  const others = (trace.labels ?? []).map((label, number) => {
    const more = { names: [label], size: 1.1 };
    return number && layer("line", trace.x, trace.heights[number], DATA.palette[number + 2], label, more);
  });
  return [
    valueLayer(trace),
    trace.baseline?.some(Boolean) && layer("line", trace.x, trace.baseline, GREY, "baseline", { size: 1.1 }),
    ...others,
    layer("line", trace.x, trace.y, INK, trace.labels?.length ? `${trace.labels[0]}, quantified` : "", { low: [0] }),
    layer("mark", [trace.start, trace.end], [], SOFT),
  ].filter(Boolean);
}

function runPanel(result, title, trace, neighbours) {
  const isShared = trace.status === "manual" && trace.baseline && neighbours.x.length;
  const ri = Number.isFinite(trace.ri) ? ` RI ${trace.ri.toFixed(1)}.` : "";
  return {
    title: `${title} in ${result.runs.names[trace.run]}`, x_label: TIME_LABEL, y_label: "Intensity",
    x_range: timeRange(trace), height: TRACE_HEIGHT, layers: [...runLayers(trace), neighbours],
    caption: `${cellText(trace)}.${ri}${isShared ? " All signal between manual bounds counts, a neighbour's too." : ""}`,
  };
}

function smallRunPanel(result, trace) {
  return {
    title: result.runs.names[trace.run], x_label: "", y_label: "", x_range: timeRange(trace), height: SMALL_HEIGHT,
    layers: runLayers({ ...trace, labels: undefined }), caption: cellText(trace), is_small: true,
  };
}

// `library` is the panel of the target's spectrum over all runs, whose lower half is kept.
function runSpectrumPanel(result, trace, library) {
  const { mz, heights } = trace.spectrum, peaks = range(mz.length).filter(peak => heights[peak] > 0), labelled = [];
  const [low, high] = extent(peaks.map(peak => mz[peak]), 0);
  for (const peak of peaks) {
    const isFree = labelled.every(other => Math.abs(mz[other] - mz[peak]) > 0.06 * (high - low));
    if (isFree && labelled.length < MOST_SPECTRUM_LABELS) labelled.push(peak);
  }
  const of = (kind, own, label) => layer(kind, own.map(peak => mz[peak]), own.map(peak => heights[peak]), DATA.palette[0], label, {
    names: kind === "text" ? own.map(peak => String(mz[peak])) : [],
  });
  const below = library?.layers.filter(one => one.y.some(height => height < 0)) ?? [];
  return {
    title: `Spectrum in ${result.runs.names[trace.run]}`, x_label: "m/z", y_label: "Relative height",
    layers: [of("sticks", peaks, "this run"), of("text", labelled, ""), ...below],
    caption: `The tallest masses of the scan at ${Number.isFinite(trace.apex) ? "the apex" : "the expected time"}.`,
  };
}
