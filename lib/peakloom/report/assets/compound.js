// The compound of a feature: its ions as a spectrum, and their traces over one another.

const MOST_LABELS = 8, MOST_ION_TRACES = 8, LABEL_GAP_X = 0.15, LABEL_GAP_Y = 7;

function compoundPanels(features, row) {
  if (!features.compounds) return [];
  const numbers = unpacked(features.compounds, "numbers", Int32Array);
  const column = key => features.columns.find(one => one.key === key)?.values ?? [];
  // The rows are listed from the most abundant down.
  const members = [...numbers.keys()].filter(other => numbers[other] === numbers[row]);
  if (members.length < 2) return [];
  const mass = unpacked(features.compounds, "masses", Float32Array)[row].toFixed(4);
  const title = `Its compound: ${members.length} ions, mass ${mass} ${column("formula")[row] ?? ""}`;
  const spectrum = ionSpectrum(members, row, column("mz"), column("median"), column("ion"));
  const traced = members.filter((other, place) => other < features.shown && (place < MOST_ION_TRACES - 1 || other === row));
  const traces = features.traces && ionTraces(features, traced, column("mz"), column("ion"));
  return [{ title, ...spectrum }, traces].filter(Boolean).map(panel => ({ x_names: [], size: HALF_SIZE, ...panel }));
}

function ionSpectrum(members, row, mz, median, ion) {
  const height = other => 100 * Math.sqrt(Math.max(median[other] ?? 0, 0) / (median[members[0]] || 1));
  const of = (kind, rows, colour, label) => layer(kind, rows.map(one => mz[one]), rows.map(height), colour, label, { names: rows.map(one => ion[one]) });
  const span = Math.max(...members.map(one => mz[one])) - Math.min(...members.map(one => mz[one])), labelled = [];
  for (const one of [row, ...members]) {
    const isFree = labelled.every(other => Math.abs(mz[one] - mz[other]) > LABEL_GAP_X * span || Math.abs(height(one) - height(other)) > LABEL_GAP_Y);
    if (isFree && labelled.length < MOST_LABELS) labelled.push(one);
  }
  const margins = members.flatMap(one => [mz[one] - 0.06 * span, mz[one] + 0.06 * span]);
  const layers = [
    of("sticks", members, DATA.palette[0]), of("points", members, DATA.palette[0]), of("sticks", [row], DATA.palette[1], "this row"),
    of("text", labelled, "#22282e"), layer("none", margins, [], ""),
  ];
  return { x_label: "m/z", y_label: "Root of the median (%)", layers, caption: "Point at an ion for its form. A question mark means that it is only assumed." };
}

// In the run where the tallest ion is tallest, each scaled to its own top.
function ionTraces(features, rows, mz, ion) {
  const traces = features.traces, { points, runs, top_level: topLevel } = traces;
  const tops = unpacked(traces, "tops", Float32Array).subarray(rows[0] * runs.length, (rows[0] + 1) * runs.length);
  const number = tops.indexOf(Math.max(...tops));
  const layers = rows.map((row, place) => {
    const [low, high] = unpacked(traces, "ranges", Float32Array).subarray(2 * row, 2 * row + 2), cell = row * runs.length + number;
    const y = Array.from(unpacked(traces, "levels", Uint8Array).subarray(cell * points, (cell + 1) * points), level => 100 * level / topLevel);
    const label = `${mz[row].toFixed(3)} ${ion[row]}`;
    return layer("line", y.map((_, i) => low + (high - low) * i / (points - 1)), y, DATA.palette[place % DATA.palette.length], label, { names: [label] });
  });
  return { title: `Its tallest ions in ${features.samples[runs[number]]}`, x_label: traces.x_label, y_label: "Share of own top (%)", layers };
}
