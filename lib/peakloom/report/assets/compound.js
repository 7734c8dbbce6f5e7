// The compound of a feature: its ions as a spectrum, and their traces over one another.

const MOST_LABELS = 8, MOST_ION_TRACES = 8, LABEL_GAP_X = 0.2, LABEL_GAP_Y = 8;

// `run` is the one in which the ions are compared, if there are traces.
async function compoundPanels(result, row, run) {
  const { features } = result, compound = features.value("compound", row);
  // The rows are listed from the most abundant down.
  const members = range(features.count).filter(other => features.value("compound", other) === compound);
  if (compound === null || members.length < 2) return [];
  const about = `mass ${features.text("neutral_mass", row)} ${features.text("formula", row)}`;
  const spectrum = { title: `Its compound: ${members.length} ions, ${about}`, ...ionSpectrum(result, members, row) };
  const traced = members.filter((other, place) => place < MOST_ION_TRACES - 1 || other === row);
  return run === undefined ? [spectrum] : [spectrum, await ionTraces(result, traced, run)];
}

function ionSpectrum(result, members, row) {
  const { features } = result, mz = one => features.value("mz", one), median = one => features.value("median", one);
  const height = one => 100 * Math.sqrt(Math.max(median(one) ?? 0, 0) / (median(members[0]) || 1));
  const [low, high] = extent(members.map(mz), 0.1), labelled = [];
  for (const one of [row, ...members]) {
    const isClear = other => {
      return Math.abs(mz(one) - mz(other)) > LABEL_GAP_X * (high - low) || Math.abs(height(one) - height(other)) > LABEL_GAP_Y;
    };
    if (labelled.every(isClear) && labelled.length < MOST_LABELS) labelled.push(one);
  }
  const of = (kind, rows, colour, label) => layer(kind, rows.map(mz), rows.map(height), colour, label, {
    names: rows.map(one => features.text("ion", one)),
    onPick: index => result.open(features.value("feature_id", rows[index])),
  });
  const layers = [
    of("sticks", members, DATA.palette[0]), of("sticks", [row], DATA.palette[1], "this row"),
    of("points", members, DATA.palette[0]), of("text", labelled, INK),
  ];
  const caption = "Point at an ion for its form, or click to open it.";
  return { x_label: "m/z", y_label: "Root of the median (%)", x_range: [low, high], layers, caption };
}

// The offline file may lack an ion's trace in this run. Its tallest other one then stands in.
async function ionTraces(result, rows, run) {
  const { features, source, runs } = result;
  const layers = await Promise.all(rows.map(async (row, place) => {
    const own = await source.traces(result.featureAt(row), IS_REVIEW ? { runs: [run] } : {});
    const trace = own.find(one => one.run === run) ?? tallestTrace(own);
    if (!trace) return layer("none", [], [], "");
    const elsewhere = trace.run === run ? "" : ` (in ${runs.names[trace.run]})`, top = Math.max(...trace.y) || 1;
    const label = `${features.value("mz", row).toFixed(3)} ${features.text("ion", row)}${elsewhere}`;
    const colour = DATA.palette[place % DATA.palette.length];
    return layer("line", trace.x, trace.y.map(level => 100 * level / top), colour, label, { names: [label] });
  }));
  return { title: `Its tallest ions in ${runs.names[run]}`, x_label: TIME_LABEL, y_label: "Share of own top (%)", layers };
}

function tallestTrace(traces) {
  return traces.reduce((best, trace) => ((trace.value || 0) > (best.value || 0) ? trace : best), traces[0]);
}
