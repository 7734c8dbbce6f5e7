// The feature tables: search, sorting, pages, and the plots of a chosen row.

const DATA = JSON.parse(document.getElementById("data").textContent);
const ROWS_PER_PAGE = 10, NO_BOUND = 255;
const STATUS = [["absent", "#a9b1b9"], ["detected", "#0072b2"], ["recovered", "#e69f00"]];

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

function tracePanel(features, row, title) {
  const traces = features.traces, { points, top_level: topLevel } = traces, layers = [];
  const [low, high] = unpacked(traces, "ranges", Float32Array).subarray(2 * row, 2 * row + 2);
  if (Number.isNaN(low)) return null;
  features.samples.forEach((name, sample) => {
    const cell = row * features.samples.length + sample, colour = DATA.palette[sample % DATA.palette.length];
    const scale = unpacked(traces, "tops", Float32Array)[cell] / topLevel;
    const y = Array.from(unpacked(traces, "levels", Uint8Array).subarray(cell * points, (cell + 1) * points), level => level * scale);
    layers.push(layer("line", y.map((_, i) => low + (high - low) * i / (points - 1)), y, colour, name));
    const shares = Array.from(unpacked(traces, "bounds", Uint8Array).subarray(2 * cell, 2 * cell + 2)).filter(bound => bound !== NO_BOUND);
    layers.push(layer("mark", shares.map(bound => low + (high - low) * bound / topLevel), [], colour + "90"));
  });
  const bounds = features.spectra ? "the last search window" : "the integration bounds";
  return { title, x_label: traces.x_label, y_label: "Intensity", x_names: [], layers, caption: `Dashed lines are ${bounds}.` };
}

function valuePanel(features, row) {
  const count = features.samples.length, part = (name, Type) => unpacked(features, name, Type).subarray(row * count, (row + 1) * count);
  const values = part("values", Float32Array), status = part("status", Uint8Array);
  const layers = STATUS.map(([label, colour], code) => {
    const own = [...status.keys()].filter(sample => status[sample] === code), names = own.map(sample => features.samples[sample]);
    return layer(code ? "bars" : "points", own.map(s => s + 1), own.map(s => values[s] || 0), colour, label, { names, step: 1, size: 2 });
  });
  return { title: "Values", x_label: "Sample", y_label: "Value", x_names: features.samples, layers };
}

function showDetail(holder, features, row) {
  if (row >= features.shown) {
    holder.replaceChildren(element("p", "note", "This feature's plots are left out to keep the page small; 'peakloom plot traces' draws them."));
    return;
  }
  const panels = [features.traces && tracePanel(features, row, features.columns[0].values[row]), features.spectra?.[row], valuePanel(features, row)];
  holder.replaceChildren(...panels.filter(Boolean).map(panel => drawPanel(element("figure"), panel)));
}

function setUpTable(section, features) {
  const find = selector => section.querySelector(selector), { columns } = features;
  const all = Array.from({ length: features.count }, (_, row) => row);
  const textOf = (column, row) => column.decimals === undefined ? column.values[row] : column.values[row]?.toFixed(column.decimals) ?? "";
  let rows = all, first = 0, chosen = 0, searchable;

  function onActivation(node, action) {
    node.tabIndex = 0;
    node.onclick = action;
    node.onkeydown = event => event.key === "Enter" && action();
  }

  function render() {
    find(".features tbody").replaceChildren(...rows.slice(first, first + ROWS_PER_PAGE).map(row => {
      const line = element("tr", row === chosen ? "chosen" : "");
      line.append(...columns.map(column => element("td", column.decimals === undefined ? "" : "number", textOf(column, row))));
      onActivation(line, () => {
        find(".chosen")?.classList.remove("chosen");
        line.classList.add("chosen");
        showDetail(find(".detail"), features, chosen = row);
      });
      return line;
    }));
    const last = Math.min(first + ROWS_PER_PAGE, rows.length);
    find(".count").textContent = rows.length ? `${first + 1} to ${last} of ${rows.length.toLocaleString("en")}` : "Nothing matches";
    find(".previous").disabled = first === 0;
    find(".next").disabled = last === rows.length;
  }

  function search() {
    const words = find("input").value.toLowerCase().split(/\s+/).filter(Boolean);
    const searched = columns.filter(column => column.decimals === undefined || column.title === "m/z");
    searchable ??= Array.from({ length: features.count }, (_, row) => searched.map(column => textOf(column, row)).join(" ").toLowerCase());
    rows = all.filter(row => words.every(word => searchable[row].includes(word)));
    first = 0;
    render();
  }

  const header = find(".features thead").appendChild(element("tr"));
  for (const column of columns) {
    const cell = header.appendChild(element("th", column.decimals === undefined ? "" : "number", column.title));
    onActivation(cell, () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1, values = column.values, isEmpty = row => values[row] === null || values[row] === "";
      for (const other of header.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      all.sort((a, b) => isEmpty(a) - isEmpty(b) || sign * ((values[a] > values[b]) - (values[a] < values[b])));
      search();
    });
  }
  find("input").oninput = search;
  find(".previous").onclick = () => { first -= ROWS_PER_PAGE; render(); };
  find(".next").onclick = () => { first += ROWS_PER_PAGE; render(); };
  find("p.note").textContent = `Click a row to plot it, or a header to sort. ${features.note}`;
  render();
  if (features.count) showDetail(find(".detail"), features, 0);
}

document.querySelectorAll("section.result").forEach((section, number) => {
  const { panels, features } = DATA.sections[number];
  section.querySelectorAll("figure.panel").forEach((figure, index) => drawPanel(figure, panels[index]));
  setUpTable(section, features);
});
