// Saving a plot as SVG or PNG, with its title and legend.

const LINE_HEIGHT = 18, PNG_SCALE = 3;

function savingButtons(figure, panel) {
  const saver = format => button(format.toUpperCase(), () => savePlot(figure.querySelector("svg"), panel, format));
  return element("div", "saving", saver("svg"), saver("png"));
}

function standingAlone(svg, panel) {
  const { width, height } = svg.viewBox.baseVal, look = { "font-family": "sans-serif", "font-size": 11 };
  const whole = shape(document.createDocumentFragment(), "svg", look);
  shape(whole, "rect", { width: "100%", height: "100%", fill: "#fff" });
  shape(whole, "text", { x: 4, y: 14, "font-size": 13, "font-weight": "bold" }, panel.title);
  let x = 4, y = 2 * LINE_HEIGHT - 4;
  for (const { label, colour, kind } of legendEntries(panel)) {
    const room = SIGN_WIDTH * label.length + 24;
    if (x + room > width && x > 4) [x, y] = [4, y + LINE_HEIGHT];
    shape(whole, "circle", { cx: x + 5, cy: y - 4, r: 4, stroke: colour, fill: kind === "rings" ? "none" : colour });
    shape(whole, "text", { x: x + 13, y }, label);
    x += room;
  }
  const plot = shape(whole, "g", { transform: `translate(0,${y + 6})` });
  plot.append(...svg.cloneNode(true).childNodes);
  for (const control of plot.querySelectorAll(".halo, .grip, .dragged")) control.remove();
  whole.setAttribute("width", width);
  whole.setAttribute("height", height + y + 6);
  return new XMLSerializer().serializeToString(whole);
}

async function asPng(svgText) {
  const image = new Image(), canvas = element("canvas");
  image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svgText)}`;
  await image.decode();
  [canvas.width, canvas.height] = [PNG_SCALE * image.width, PNG_SCALE * image.height];
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise(resolve => canvas.toBlob(resolve));
}

async function savePlot(svg, panel, format) {
  const text = standingAlone(svg, panel);
  const file = format === "png" ? await asPng(text) : new Blob([text], { type: "image/svg+xml" });
  const download = link("", URL.createObjectURL(file));
  download.download = `${panel.title.replace(/[^\p{L}\p{N}.+-]+/gu, "_").slice(0, 80)}.${format}`;
  download.click();
  setTimeout(() => URL.revokeObjectURL(download.href), 60_000);
}
