"use strict";
// Draws a panel (see panels.py) as SVG. Text is only ever set as text, never as markup.

const USUAL_SIZE = [400, 250], MARGIN = { left: 56, right: 12, top: 12, bottom: 38 };
const MOST_LEGEND_ENTRIES = 14;

function element(tag, className, text) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  if (text !== undefined) node.textContent = text;
  return node;
}

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function extent(values, padding) {
  let low = Infinity, high = -Infinity;
  for (const value of values) if (value !== null) { low = Math.min(low, value); high = Math.max(high, value); }
  if (low > high) return [0, 1];
  const margin = padding * (high - low) || Math.max(Math.abs(high) * 0.001, 0.5);
  return [low === 0 && high > 0 ? 0 : low - margin, high + margin];
}

function ticks([low, high]) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough), result = [];
  const largest = Math.max(-low, high), decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  for (let n = Math.ceil(low / step); n * step <= high; n++) {
    const value = n * step, long = largest >= 1e6 && step > largest / 100;
    result.push([value, long && n ? Number(value.toPrecision(3)).toExponential().replace("+", "") : value.toFixed(Math.min(decimals, 9))]);
  }
  return result;
}

function drawLayer(svg, layer, sx, sy) {
  const { height: fullHeight } = svg.viewBox.baseVal;
  const { x, y, colour, size } = layer, low = index => (layer.low ? layer.low[index] : 0);
  const known = x.map((_, index) => index).filter(index => x[index] !== null && y[index] !== null);
  const at = (index, level) => `${sx(x[index]).toFixed(1)},${sy(level).toFixed(1)}`;
  const named = (node, index) => layer.names.length && shape(node, "title", {}, layer.names[index]);
  const [top, bottom] = [MARGIN.top, fullHeight - MARGIN.bottom];
  if (layer.kind === "line") {
    named(shape(svg, "polyline", { points: known.map(i => at(i, y[i])).join(" "), fill: "none", stroke: colour, "stroke-width": 0.9 * size, opacity: 0.85 }), 0);
  } else if (layer.kind === "band") {
    const outline = [...known.map(i => at(i, y[i])), ...known.map(i => at(i, low(i))).reverse()];
    shape(svg, "polygon", { points: outline.join(" "), fill: colour, opacity: 0.3 });
  } else if (layer.kind === "sticks") {
    shape(svg, "path", { d: known.map(i => `M${at(i, low(i))}L${at(i, y[i])}`).join(""), stroke: colour, "stroke-width": size });
  } else if (layer.kind === "span" && known.length === 2) {
    shape(svg, "rect", { x: sx(x[0]), y: top, width: sx(x[1]) - sx(x[0]), height: bottom - top, fill: colour, opacity: 0.22 });
  } else if (layer.kind === "mark") {
    shape(svg, "path", { d: x.map(value => `M${sx(value)},${top}V${bottom}`).join(""), stroke: colour, "stroke-dasharray": "4 3" });
  } else if (layer.kind === "bars") {
    const width = (sx(layer.step || (x.length > 1 ? x[1] - x[0] : 1)) - sx(0)) * (x.length > 80 ? 1 : 0.85);
    for (const i of known) named(shape(svg, "rect", { x: sx(x[i]) - width / 2, y: Math.min(sy(y[i]), sy(low(i))), width, height: Math.abs(sy(low(i)) - sy(y[i])), fill: colour }), i);
  } else if (layer.kind === "text") {
    for (const i of known) shape(svg, "text", { x: sx(x[i]), y: sy(y[i]) + (y[i] < 0 ? 11 : -7), fill: colour, "text-anchor": "middle", "font-size": 10 }, layer.names[i]);
  } else if (layer.kind === "points" || layer.kind === "rings") {
    const look = layer.kind === "rings" ? { r: 6, fill: "none", stroke: colour } : { r: 1.6 * size, fill: colour, opacity: 0.8 };
    for (const i of known) named(shape(svg, "circle", { cx: sx(x[i]).toFixed(1), cy: sy(y[i]).toFixed(1), ...look }), i);
  }
}

function drawAxes(svg, panel, xRange, yRange, sx, sy) {
  const { width: fullWidth, height: fullHeight } = svg.viewBox.baseVal;
  const soft = { fill: "#5b6670" }, bottom = fullHeight - MARGIN.bottom, middle = (MARGIN.left + fullWidth - MARGIN.right) / 2;
  for (const [value, text] of ticks(yRange)) {
    shape(svg, "path", { d: `M${MARGIN.left},${sy(value)}H${fullWidth - MARGIN.right}`, stroke: "#e8ecef" });
    shape(svg, "text", { x: MARGIN.left - 5, y: sy(value) + 4, "text-anchor": "end", ...soft }, text);
  }
  const byPosition = panel.x_names.length > 0;
  const named = panel.x_names.map((name, index) => [index + 1, name.slice(0, Math.ceil(55 / panel.x_names.length))]);
  const numbered = ticks(xRange).filter(([value]) => !byPosition || (value >= 1 && Number.isInteger(value))).map(([value, text]) => [value, byPosition ? value : text]);
  for (const [value, text] of panel.shows_names ? named : numbered) {
    shape(svg, "path", { d: `M${sx(value)},${bottom}v4`, stroke: "#8a949c" });
    shape(svg, "text", { x: sx(value), y: bottom + 16, "text-anchor": "middle", ...soft }, text);
  }
  shape(svg, "path", { d: `M${MARGIN.left},${bottom}H${fullWidth - MARGIN.right}`, stroke: "#8a949c" });
  shape(svg, "text", { x: middle, y: fullHeight - 4, "text-anchor": "middle" }, panel.x_label + (byPosition && !panel.shows_names ? " (point at one for its name)" : ""));
  shape(svg, "text", { transform: `translate(10,${bottom / 2 + 6}) rotate(-90)`, "text-anchor": "middle" }, panel.y_label);
}

function drawPanel(figure, panel) {
  const [fullWidth, fullHeight] = panel.size ?? USUAL_SIZE;
  const legend = element("div", "legend"), layers = panel.layers.filter(layer => layer.x.length);
  const entries = [...new Map(layers.filter(layer => layer.label).map(layer => [layer.label, layer]))];
  for (const [label, layer] of entries.slice(0, MOST_LEGEND_ENTRIES)) {
    const swatch = element("i");
    swatch.style.cssText = layer.kind === "rings" ? `border:1px solid ${layer.colour};border-radius:50%` : `background:${layer.colour}`;
    legend.appendChild(element("span", "", label)).prepend(swatch);
  }
  figure.replaceChildren(element("figcaption", "", panel.title), legend);
  const svg = shape(figure, "svg", { viewBox: `0 0 ${fullWidth} ${fullHeight}`, role: "img", "aria-label": panel.title });
  const grounded = layer => layer.low || (["bars", "sticks"].includes(layer.kind) ? [0] : []);
  const xRange = panel.x_names.length ? [0.4, panel.x_names.length + 0.6] : extent(layers.flatMap(layer => layer.x), 0.04);
  const yRange = extent(layers.flatMap(layer => layer.y.concat(grounded(layer))), layers.some(layer => layer.kind === "text") ? 0.1 : 0.05);
  const sx = value => MARGIN.left + (value - xRange[0]) / (xRange[1] - xRange[0]) * (fullWidth - MARGIN.left - MARGIN.right);
  const sy = value => MARGIN.top + (yRange[1] - value) / (yRange[1] - yRange[0]) * (fullHeight - MARGIN.top - MARGIN.bottom);
  drawAxes(svg, panel, xRange, yRange, sx, sy);
  for (const layer of layers) drawLayer(svg, layer, sx, sy);
  if (panel.caption) figure.append(element("div", "caption", panel.caption));
  return figure;
}
