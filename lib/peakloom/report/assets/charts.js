// Drawing a panel (see panels.py) as SVG, at the size of its figure.

const USUAL_HEIGHT = 230, MARGIN = { right: 14, top: 10, bottom: 36 };
const SIGN_WIDTH = 6.5, TICK_GAP = { x: 22, y: 34 }; // in pixels
const MOST_LEGEND_ENTRIES = 14, MOST_NAMED_TICKS = 12;
const INK = "#22282e", SOFT = "#5b6670", GREY = "#a9b1b9";

// `onPick`, if given, is called with the number of the point that is clicked.
function layer(kind, x, y, colour, label = "", more = {}) {
  return { kind, x, y, colour, label, size: 1.4, names: [], ...more };
}

function extent(values, padding) {
  let low = Infinity, high = -Infinity;
  for (const value of values.filter(Number.isFinite)) {
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  if (low > high) return [0, 1];
  const margin = padding * (high - low) || Math.max(Math.abs(high) * 0.001, 0.5);
  return [low === 0 && high >= 0 ? 0 : low - margin, high + margin];
}

// At most so many round values, each with its text.
function ticks([low, high], most) {
  const rough = (high - low) / Math.max(most, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough), found = [];
  const largest = Math.max(-low, high), isLong = largest >= 1e6 && step > largest / 100;
  const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), 9);
  for (let n = Math.ceil(low / step); n * step <= high && found.length <= most + 1; n++) {
    const value = n * step, short = Number(value.toPrecision(3)).toExponential().replace("+", "");
    found.push([value, isLong && n ? short : value.toFixed(decimals)]);
  }
  return found;
}

function widest(labelled) {
  return SIGN_WIDTH * Math.max(1, ...labelled.map(([, text]) => text.length));
}

function xTicks(panel, xRange, width) {
  const names = panel.x_names ?? [];
  if (names.length && names.length <= MOST_NAMED_TICKS) {
    const room = Math.max(Math.floor(width / names.length / SIGN_WIDTH) - 1, 2);
    return names.map((name, index) => [index + 1, name.length > room ? `${name.slice(0, room - 1)}…` : name]);
  }
  const found = ticks(xRange, Math.min(width / (widest(ticks(xRange, 10)) + TICK_GAP.x), 12));
  if (!names.length) return found;
  return found.filter(([value]) => value >= 1 && Number.isInteger(value)).map(([value]) => [value, String(value)]);
}

// Where the plot lies in its SVG, and the way from values to pixels and back.
function frameOf(panel, layers, width, height) {
  const grounded = one => one.low || (["bars", "sticks"].includes(one.kind) ? [0] : []);
  const yPadding = layers.some(one => one.kind === "text") ? 0.1 : 0.05, positions = panel.x_names?.length;
  const xRange = panel.x_range ?? (positions ? [0.4, positions + 0.6] : extent(layers.flatMap(one => one.x), 0.04));
  const yRange = extent(layers.flatMap(one => one.y.concat(grounded(one))), yPadding);
  const top = MARGIN.top, bottom = height - (panel.x_label ? MARGIN.bottom : MARGIN.bottom / 2);
  const yTicks = ticks(yRange, (bottom - top) / TICK_GAP.y + 1);
  const left = widest(yTicks) + (panel.y_label ? 24 : 8), right = width - MARGIN.right;
  return {
    left, right, top, bottom, height, yTicks, xTicks: xTicks(panel, xRange, right - left),
    x: value => left + (value - xRange[0]) / (xRange[1] - xRange[0]) * (right - left),
    y: value => top + (yRange[1] - value) / (yRange[1] - yRange[0]) * (bottom - top),
    xValue: pixel => xRange[0] + Math.min(Math.max((pixel - left) / (right - left), 0), 1) * (xRange[1] - xRange[0]),
  };
}

function drawAxes(svg, panel, frame) {
  const { left, right, top, bottom } = frame, centred = { "text-anchor": "middle" };
  for (const [value, text] of frame.yTicks) {
    shape(svg, "path", { d: `M${left},${frame.y(value)}H${right}`, stroke: "#e8ecef" });
    shape(svg, "text", { x: left - 5, y: frame.y(value) + 4, "text-anchor": "end", fill: SOFT }, text);
  }
  for (const [value, text] of frame.xTicks) {
    shape(svg, "path", { d: `M${frame.x(value)},${bottom}v4`, stroke: GREY });
    shape(svg, "text", { class: "tick", x: frame.x(value), y: bottom + 15, fill: SOFT, ...centred }, text);
  }
  shape(svg, "path", { d: `M${left},${bottom}H${right}`, stroke: GREY });
  const hint = panel.x_names?.length > MOST_NAMED_TICKS ? " (point at one for its name)" : "";
  shape(svg, "text", { class: "axis", x: (left + right) / 2, y: frame.height - 4, ...centred }, panel.x_label + hint);
  shape(svg, "text", { transform: `translate(11,${(top + bottom) / 2}) rotate(-90)`, ...centred }, panel.y_label);
}

function drawLayer(svg, one, frame) {
  const { x, y, colour, size } = one, low = index => one.low?.[index] ?? 0, { top, bottom } = frame;
  const known = range(x.length).filter(index => Number.isFinite(x[index]) && Number.isFinite(y[index]));
  const at = (index, level) => `${frame.x(x[index]).toFixed(1)},${frame.y(level).toFixed(1)}`;
  const outline = known.map(index => at(index, y[index]));

  function named(node, index) {
    if (one.names.length) shape(node, "title", {}, one.names[index]);
    if (one.onPick) node.onclick = () => one.onPick(index);
    node.classList.toggle("pickable", Boolean(one.onPick));
    return node;
  }

  if (one.kind === "line") {
    const group = named(shape(svg, "g", { fill: "none" }), 0);
    shape(group, "polyline", { points: outline.join(" "), stroke: colour, "stroke-width": 0.9 * size, opacity: 0.85 });
    if (one.names.length) { // A thin line is hard to point at.
      shape(group, "path", { class: "halo", d: `M${outline.join("L")}`, stroke: colour, "stroke-width": 7, opacity: 0 });
    }
  } else if (one.kind === "band") {
    const floor = known.map(index => at(index, low(index))).reverse();
    shape(svg, "polygon", { points: [...outline, ...floor].join(" "), fill: colour, opacity: 0.3 });
  } else if (one.kind === "sticks") {
    const d = known.map(index => `M${at(index, low(index))}L${at(index, y[index])}`).join("");
    shape(svg, "path", { d, stroke: colour, "stroke-width": size });
  } else if (one.kind === "span" && x.every(Number.isFinite)) {
    const [from, to] = x.map(frame.x);
    shape(svg, "rect", { x: from, y: top, width: to - from, height: bottom - top, fill: colour, opacity: 0.22 });
  } else if (one.kind === "mark") {
    const within = x.map(frame.x).filter(pixel => pixel >= frame.left && pixel <= frame.right);
    const d = within.map(pixel => `M${pixel},${top}V${bottom}`).join("");
    shape(svg, "path", { d, stroke: colour, "stroke-dasharray": "4 3", "pointer-events": "none" });
  } else if (one.kind === "bars") {
    const width = (frame.x(x.length > 1 ? x[1] - x[0] : 1) - frame.x(0)) * (x.length > 80 ? 1 : 0.85);
    for (const index of known) {
      const ends = [frame.y(y[index]), frame.y(low(index))], height = Math.abs(ends[0] - ends[1]);
      const place = { x: frame.x(x[index]) - width / 2, y: Math.min(...ends), width, height };
      named(shape(svg, "rect", { ...place, fill: colour }), index);
    }
  } else if (one.kind === "text") {
    for (const index of known) {
      const place = { x: frame.x(x[index]), y: frame.y(y[index]) + (y[index] < 0 ? 11 : -7) };
      shape(svg, "text", { ...place, fill: colour, "text-anchor": "middle", "font-size": 10 }, one.names[index]);
    }
  } else if (one.kind === "points" || one.kind === "rings") {
    const look = one.kind === "rings" ? { r: 6, fill: "none", stroke: colour } : { r: 1.7 * size, fill: colour };
    for (const index of known) {
      const place = { cx: frame.x(x[index]).toFixed(1), cy: frame.y(y[index]).toFixed(1) };
      named(shape(svg, "circle", { ...place, ...look, opacity: 0.8 }), index);
    }
  }
}

function legendEntries(panel) {
  const labelled = panel.layers.filter(one => one.label && one.x.length);
  return [...new Map(labelled.map(one => [one.label, one])).values()].slice(0, MOST_LEGEND_ENTRIES);
}

function legendOf(panel) {
  return element("div", "legend", ...legendEntries(panel).map(one => {
    const swatch = element("i", one.kind === "rings" ? "ring" : "");
    swatch.style.color = one.colour;
    return element("span", "", swatch, one.label);
  }));
}

// The figure must be in sight, as the plot takes its width. A small plot has no legend and cannot be saved.
function drawPanel(figure, panel) {
  const layers = panel.layers.filter(one => one.x.length), height = panel.height ?? USUAL_HEIGHT;
  figure.replaceChildren(element("figcaption", "", panel.title));
  if (!panel.is_small) figure.append(savingButtons(figure, panel), legendOf(panel));
  const width = Math.max(figure.firstChild.clientWidth, 120), frame = frameOf(panel, layers, width, height);
  const svg = shape(figure, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": panel.title });
  drawAxes(svg, panel, frame);
  for (const one of layers) drawLayer(svg, one, frame);
  if (panel.caption) figure.append(element("div", "caption", panel.caption));
  return { svg, frame };
}

function drawPanels(holder, panels) {
  holder.replaceChildren(...panels.map(() => element("figure")));
  panels.forEach((panel, number) => drawPanel(holder.children[number], panel));
}
