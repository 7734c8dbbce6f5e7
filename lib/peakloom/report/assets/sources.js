// Where a feature's values and traces come from: the file itself, or the review's server. Both have one format.

const STATUS = ["absent", "detected", "recovered", "manual"];

// An array from packing.py, unpacked when it is first needed.
function unpacked(holder, name, Type) {
  if (typeof holder[name] === "string") {
    const text = atob(holder[name]), bytes = new Uint8Array(text.length);
    for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
    holder[name] = new Type(bytes.buffer);
  }
  return holder[name];
}

// The numbered one of its equal parts, or undefined if the holder has no such array.
function part(holder, name, Type, number, parts) {
  const all = unpacked(holder, name, Type), length = all?.length / parts;
  return all && Array.from(all.subarray(number * length, (number + 1) * length));
}

function inEqualParts(values, count) {
  const length = values.length / count;
  return range(count).map(number => values.slice(number * length, (number + 1) * length));
}

function stretched(values, length) {
  return range(length).map(index => {
    const place = index * (values.length - 1) / (length - 1), before = Math.min(Math.floor(place), values.length - 2);
    return values[before] + (values[before + 1] - values[before]) * (place - before);
  });
}

// One row's traces, from what traces.py packs. One of GC-MS or SRM has `labels`, and `heights` for each.
function tracesIn(block, place) {
  const cells = unpacked(block, "runs", Int32Array).length, rows = cells / block.per_row;
  const Levels = block.top_level > 255 ? Uint16Array : Uint8Array;
  const [from, to] = part(block, "ranges", Float32Array, place, rows);
  const [isArea] = part(block, "is_area", Uint8Array, place, rows);
  return range(block.per_row).map(number => {
    const own = (name, Type = Float32Array) => part(block, name, Type, place * block.per_row + number, cells);
    const scaled = (name, top) => own(name, Levels)?.map(level => level * top / block.top_level);
    const [top] = own("tops"), [start, apex, end] = own("times"), [value] = own("values");
    const levels = scaled("levels", top), heights = inEqualParts(levels, levels.length / block.points);
    const baseline = isArea && scaled("baselines", top);
    return {
      run: own("runs", Int32Array)[0], status: STATUS[own("status", Uint8Array)[0]],
      value, automatic: own("automatic")?.[0] ?? value, start, apex, end, outermost: block.outermost,
      x: stretched([from, to], block.points), y: heights[0], baseline: isArea ? stretched(baseline, block.points) : undefined,
      labels: block.labels?.[place], heights, ri: own("ri")?.[0],
      spectrum: block.spectrum_mz && { mz: own("spectrum_mz", Uint16Array), heights: scaled("spectrum_levels", 999) },
    };
  });
}

function pairsIn(columns, id) {
  const [x, y] = ["row_x", "row_y"].map(key => columns.find(column => column.key === key)?.values ?? []);
  const own = range(x.length).filter(number => x[number] === id || y[number] === id);
  return own.map(number => Object.fromEntries(columns.map(column => [column.key, column.values[number]])));
}

// One row's share of what details.py packs; null if there was no room for it.
function detailsIn(block, place, id) {
  if (place >= block.count) return null;
  const own = (name, Type = Float32Array) => part(block, name, Type, place, block.count);
  return {
    runs: block.runs, values: own("values"), corrected: own("corrected"),
    status: own("status", Uint8Array).map(code => STATUS[code]),
    cellFlags: own("cell_flags", Uint8Array)?.map(bits => block.cell_flag_names.filter((_, bit) => bits >> bit & 1)),
    concentrations: own("concentrations"), outcomes: own("outcomes", Int8Array)?.map(code => block.outcome_names[code]),
    unit: block.unit, curves: block.curves[place] ?? [],
    spectrum: block.spectra[place], pairs: pairsIn(block.pairs, id), decided: block.decided,
  };
}

class StoredSource {
  constructor(block) {
    this.block = block;
  }

  async details({ row, id }) {
    return detailsIn(this.block, row, id);
  }

  // Of the wanted runs, only those that the file has.
  async traces({ row }, { runs } = {}) {
    const traces = this.block.traces && row < this.block.count ? tracesIn(this.block.traces, row) : [];
    return traces.filter(trace => !runs || runs.includes(trace.run));
  }
}

async function ask(path, body = {}) {
  const token = new URLSearchParams(location.search).get("token");
  const headers = { "Content-Type": "application/json", "X-Token": token, "X-Version": DATA.review_version };
  const answer = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The review has ended, so nothing can be shown or saved. Start 'peakloom review' again.");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

class ServedSource {
  constructor(number) {
    this.ask = (question, body) => ask(`/results/${number}/${question}`, body);
  }

  async details({ id }) {
    return id ? detailsIn(await this.ask("details", { feature: id }), 0, id) : null;
  }

  // Without an `id`, those of any `mz`.
  async traces({ id, mz }, { runs = [], range_s = null } = {}) {
    return tracesIn(await this.ask("traces", { ...(id ? { feature: id } : { mz }), runs, range_s }), 0);
  }
}
