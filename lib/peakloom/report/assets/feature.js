// The plots of one feature: its traces, and its values by group and along the injection order.

const DATA = JSON.parse(document.getElementById("data").textContent);
const NO_BOUND = 255, RECOVERED = 2, MOST_NAMED_GROUPS = 12, LARGE_SIZE = [820, 330], HALF_SIZE = [610, 220];
const FIXED_COLOURS = new Map([["qc", "#22282e"], ["blank", "#a9b1b9"]]);

function unpacked(holder, name, Type) {
  if (typeof holder[name] === "string") {
    const text = atob(holder[name]), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    holder[name] = new Type(bytes.buffer);
  }
  return holder[name];
}

function layer(kind, x, y, colour, label = "", more = {}) {
  return { kind, x, y, colour, label, size: 1.4, names: [], ...more };
}

function classColours(features) {
  const names = [...new Set(features.classes)], free = names.filter(name => !FIXED_COLOURS.has(name));
  const colours = free.map((name, number) => [name, DATA.palette[number % DATA.palette.length]]);
  return new Map([...colours, ...[...FIXED_COLOURS].filter(([name]) => names.includes(name))]);
}

function tracePanel(features, row, title) {
  const traces = features.traces, { points, runs, top_level: topLevel } = traces, layers = [];
  const [low, high] = unpacked(traces, "ranges", Float32Array).subarray(2 * row, 2 * row + 2);
  if (Number.isNaN(low)) return null;
  const byName = runs.length <= DATA.palette.length, colours = classColours(features);
  runs.forEach((run, number) => {
    const cell = row * runs.length + number, name = features.samples[run];
    const colour = byName ? DATA.palette[number] : colours.get(features.classes[run]);
    const scale = unpacked(traces, "tops", Float32Array)[cell] / topLevel;
    const y = Array.from(unpacked(traces, "levels", Uint8Array).subarray(cell * points, (cell + 1) * points), level => level * scale);
    const x = y.map((_, i) => low + (high - low) * i / (points - 1));
    layers.push(layer("line", x, y, colour, byName ? name : features.classes[run], { names: [name], size: 1.8 }));
    const shares = Array.from(unpacked(traces, "bounds", Uint8Array).subarray(2 * cell, 2 * cell + 2)).filter(bound => bound !== NO_BOUND);
    layers.push(layer("mark", shares.map(bound => low + (high - low) * bound / topLevel), [], colour + "70"));
  });
  const bounds = features.spectra ? "the last search window" : "the integration bounds";
  const caption = `Dashed lines are ${bounds}. Point at a trace for its run.`;
  return { title, x_label: traces.x_label, y_label: "Intensity", x_names: [], layers, caption, size: LARGE_SIZE };
}

// A point for each run that has a value, a ring around each that was recovered, and all from zero upwards.
function valueLayers(features, row, key, xOf) {
  const count = features.samples.length, part = (name, Type) => unpacked(features, name, Type).subarray(row * count, (row + 1) * count);
  const values = part(key, Float32Array), status = part("status", Uint8Array);
  const filled = [...values.keys()].filter(run => !Number.isNaN(values[run]));
  const of = (kind, runs, colour, label) => layer(kind, runs.map(xOf), runs.map(run => values[run]), colour, label, { names: runs.map(run => features.samples[run]), size: 2, low: [0] });
  const layers = [...classColours(features)].map(([name, colour]) => of("points", filled.filter(run => features.classes[run] === name), colour, name));
  layers.push(of("rings", filled.filter(run => status[run] === RECOVERED), "#8a949c", "recovered"));
  return { layers, caption: filled.length < count ? `No value in ${count - filled.length} of these ${count} runs.` : "" };
}

function groupPanel(features, row) {
  const names = [...classColours(features).keys()], jitter = run => 0.5 * ((run * 0.618) % 1 - 0.5);
  const xOf = run => names.indexOf(features.classes[run]) + 1 + jitter(run);
  const title = `By group, ${features.corrected ? "corrected" : "as measured"}`;
  const layers = valueLayers(features, row, features.corrected ? "corrected" : "values", xOf);
  return { title, x_label: "Group", y_label: "Value", x_names: names, shows_names: names.length <= MOST_NAMED_GROUPS, ...layers };
}

function orderPanel(features, row, key, state) {
  const { places, batches } = features, { layers, caption } = valueLayers(features, row, key, run => places[run]);
  const inOrder = [...places.keys()].sort((a, b) => places[a] - places[b]);
  const starts = inOrder.filter((run, i) => i && batches[run] !== batches[inOrder[i - 1]]);
  layers.push(layer("mark", starts.map(run => places[run] - 0.5), [], "#a9b1b9", "next batch"));
  layers.push(layer("none", [0, places[inOrder.at(-1)] + 1], [], ""));
  const order = features.has_order ? "injection order" : "sheet order";
  return { title: `By ${order}, ${state}`, x_label: "Run", y_label: "Value", x_names: [], layers, caption };
}

function showFeature(holder, features, row) {
  if (row >= features.shown) {
    holder.replaceChildren(element("p", "note", "This feature's plots are left out to keep the page small; 'peakloom plot traces' draws them."));
    return;
  }
  const panels = [
    features.traces && tracePanel(features, row, features.columns[0].values[row]),
    features.spectra?.[row] ?? features.fragments[row],
    groupPanel(features, row),
    orderPanel(features, row, "values", "as measured"),
    features.corrected && orderPanel(features, row, "corrected", "corrected"),
  ];
  const shown = panels.filter(Boolean), isLarge = Boolean(shown[0].size);
  if (isLarge) shown[1] = { ...shown[1], size: [USUAL_SIZE[0], LARGE_SIZE[1]] };
  if (isLarge && shown.length === 4) for (const panel of shown.slice(2)) panel.size = HALF_SIZE;
  shown.push(...compoundPanels(features, row));
  const look = panel => panel.size === LARGE_SIZE ? "large" : panel.size === HALF_SIZE ? "half" : "";
  holder.replaceChildren(...shown.map(panel => drawPanel(element("figure", look(panel)), panel)));
}
