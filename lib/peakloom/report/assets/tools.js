// The review's controls: its buttons and keys, and dragging in the chromatogram.

const GRIP_PIXELS = 8, LEAST_DRAG_PIXELS = 4, NEAR_A_NEW_ION_S = 30, MOST_PROBLEMS = 200;

function median(values) {
  const known = values.filter(Number.isFinite).sort((a, b) => a - b);
  return known[Math.floor(known.length / 2)] ?? NaN;
}

class Tools {
  constructor(result) {
    const find = this.find = selector => result.section.querySelector(selector), { edits } = result;
    this.result = result;
    this.traces = [];
    this.keys = { a: () => this.judge("accept"), r: () => this.judge("reject"), u: () => edits.undo() };
    const onSubmit = (selector, action) => find(selector).addEventListener("submit", event => {
      event.preventDefault();
      action(event.target.elements);
    });
    find(".accept").onclick = this.keys.a;
    find(".reject").onclick = this.keys.r;
    find(".undo").onclick = this.keys.u;
    find(".detach").onclick = () => this.save({ action: "detach" });
    find(".clear").onclick = () => this.save({ action: "clear", run: result.run });
    find(".drop-point").onclick = () => this.save({ action: "reject", run: result.run });
    find(".keep-point").onclick = () => this.save({ action: "accept", run: result.run });
    onSubmit(".naming", ({ text }) => {
      this.save({ action: "name", text: text.value });
      text.value = "";
      result.list.focus();
    });
    onSubmit(".noting", () => {
      this.save({ action: "note" });
      result.list.focus();
    });
    if (!result.hasTraces) {
      onSubmit(".bounds", ({ start, end }) => this.use("merge", Number(start.value), Number(end.value)));
      return;
    }
    onSubmit(".bounds", ({ start, end, tool }) => this.use(tool.value, Number(start.value), Number(end.value)));
    if (find(".looking")) onSubmit(".looking", ({ mz, time }) => this.lookAt(mz.value, time.value));
    find(".wider").onclick = () => this.widen();
    find(".unzoom").onclick = () => go({ from: "", to: "" });
  }

  // Whatever stands in the note's field goes with the edit.
  save(first, ...others) {
    const note = this.find(".noting input"), { id } = this.result.feature;
    const edits = [first, ...others].map(edit => ({ feature: "mz" in edit ? "" : id, note: note.value, ...edit }));
    const opensNewRow = first.action === "add";
    note.value = "";
    const { tool } = this.find(".bounds").elements;
    if (tool && id) tool.value = "integrate"; // The next click must not split again.
    this.result.edits.save(edits, ([line]) => {
      if (opensNewRow || first.action === "merge") go({ feature: line.feature_id, mz: "" });
    });
  }

  judge(action) {
    if (!this.result.feature.id || this.isEditable === false) return;
    this.save({ action });
    this.result.list.step(1);
  }

  lookAt(mz, time) {
    const [from, to] = time ? [time - NEAR_A_NEW_ION_S, Number(time) + NEAR_A_NEW_ION_S] : ["", ""];
    go({ mz, from, to });
  }

  widen() {
    if (!this.traces.length) return;
    const [from, to] = timeRange(this.traces[0]);
    go({ from: Math.max(2 * from - to, 0).toFixed(1), to: (2 * to - from).toFixed(1) });
  }

  // A split takes `end_s` as its place.
  use(tool, start_s, end_s) {
    const { mz } = this.result.feature;
    if (tool !== "split" && start_s >= end_s) tell("The first time must be before the second.", { isError: true });
    else if (tool === "zoom") go({ from: start_s.toFixed(2), to: end_s.toFixed(2) });
    else if (tool === "integrate") this.save({ action: tool, run: this.result.run, start_s, end_s });
    else if (tool === "split") this.split(end_s);
    else this.save({ action: tool, mz, start_s, end_s });
  }

  // The row keeps the part that has its apex, and the other part becomes a new row.
  split(at) {
    const { row, mz } = this.result.feature, [start, end] = this.boundsOfAllRuns();
    if (!(at > start && at < end)) return tell("Split between the row's bounds, or widen them first.", { isError: true });
    const parts = [{ start_s: start, end_s: at }, { start_s: at, end_s: end }];
    if (this.result.features.value("rt_s", row) > at) parts.reverse();
    return this.save({ action: "integrate", ...parts[0] }, { action: "add", mz, ...parts[1] });
  }

  bounds() {
    return this.result.run === null ? this.boundsOfAllRuns() : [this.traces[0]?.start ?? NaN, this.traces[0]?.end ?? NaN];
  }

  // The outermost, so that no run's peak is cut. A GC-MS target has only its search window.
  boundsOfAllRuns() {
    if (this.traces[0]?.outermost.every(Number.isFinite)) return this.traces[0].outermost;
    return [median(this.traces.map(trace => trace.start)), median(this.traces.map(trace => trace.end))];
  }

  showState({ is_editable: isEditable, changes, problems }) {
    this.isEditable = isEditable;
    this.find(".waiting").textContent = changes ? `${changes} waiting for a rerun` : "";
    const folder = this.find(".problems").closest("details");
    folder.hidden = !problems.length;
    folder.firstElementChild.textContent = `Lines of the edits that need a look: ${problems.length}`;
    this.find(".problems").replaceChildren(...problems.slice(0, MOST_PROBLEMS).map(problem => {
      const remover = button("Take back", () => this.result.edits.remove(problem), "plain");
      return element("li", "", `Line ${problem.line} of the edits: ${problem.text} `, remover);
    }));
    this.find(".uneditable").hidden = isEditable;
  }

  // For the feature that is drawn. `plot` is its chromatogram, if it has one.
  show(traces, plot, details) {
    const { feature, run, runs, features } = this.result, canEdit = this.isEditable !== false;
    const { tool, start, end } = this.find(".bounds").elements;
    this.traces = traces;
    for (const control of this.result.section.querySelectorAll(".for-row, .for-row *")) {
      control.disabled = !feature.id || !canEdit;
    }
    this.find(".detach").disabled ||= !features.has("compound");
    this.find(".clear").disabled ||= run === null;
    this.find(".calibrator").hidden = !(details?.curves.length && runs.standards.includes(run));
    const isAnother = feature.id !== this.shownFeature;
    this.shownFeature = feature.id;
    if (isAnother) this.find(".noting input").value = this.find(".naming input").value = "";
    if (!tool) return;
    tool.querySelector("[value=integrate]").textContent = `integrate ${run === null ? "all runs" : runs.names[run]}`;
    for (const option of tool.querySelectorAll("[value=integrate], [value=split]")) option.disabled = !feature.id;
    if (isAnother) tool.value = feature.id ? "integrate" : "add";
    [start.value, end.value] = this.bounds().map(time => (Number.isNaN(time) ? "" : time.toFixed(2)));
    if (plot) this.allowDragging(plot, tool);
  }

  allowDragging({ svg, frame }, tool) {
    const scale = () => svg.viewBox.baseVal.width / svg.getBoundingClientRect().width;
    const pixelOf = event => (event.clientX - svg.getBoundingClientRect().left) * scale();
    const bounds = this.bounds(), size = { y: frame.top, height: frame.bottom - frame.top };
    const isGripped = pixel => time => tool.value === "integrate" && Math.abs(frame.x(time) - pixel) <= GRIP_PIXELS;
    for (const time of bounds.filter(one => frame.x(one) >= frame.left && frame.x(one) <= frame.right)) {
      shape(svg, "path", { class: "grip", d: `M${frame.x(time)},${frame.top}V${frame.bottom}m-5,0l5,-9l5,9z` });
    }
    const band = shape(svg, "rect", { class: "dragged", ...size, width: 0 });
    let drag = null, wasSplit = false;
    svg.onpointerdown = event => {
      // A bound that is gripped moves, and the other one stays.
      const pixel = pixelOf(event), gripped = bounds.findIndex(isGripped(pixel));
      const fixed = gripped < 0 ? frame.xValue(pixel) : bounds[1 - gripped];
      drag = event.button ? null : { pixel, fixed, hasMoved: false };
    };
    svg.onpointermove = event => {
      const pixel = pixelOf(event);
      svg.style.cursor = bounds.some(isGripped(pixel)) ? "ew-resize" : "crosshair";
      if (!drag || !event.buttons || (!drag.hasMoved && Math.abs(pixel - drag.pixel) < LEAST_DRAG_PIXELS)) return;
      drag.hasMoved = true;
      svg.setPointerCapture(event.pointerId);
      const ends = [frame.x(drag.fixed), frame.x(frame.xValue(pixel))];
      band.setAttribute("x", Math.min(...ends));
      band.setAttribute("width", Math.abs(ends[0] - ends[1]));
    };
    svg.onpointerup = event => {
      const time = frame.xValue(pixelOf(event)), done = drag;
      drag = null;
      band.setAttribute("width", 0);
      wasSplit = Boolean(done) && tool.value === "split";
      if (wasSplit) this.split(time);
      else if (done?.hasMoved) this.use(tool.value, Math.min(done.fixed, time), Math.max(done.fixed, time));
    };
    svg.addEventListener("click", event => wasSplit && event.stopPropagation(), true);
  }
}
