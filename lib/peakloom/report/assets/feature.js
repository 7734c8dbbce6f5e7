// Everything that is shown of the chosen feature.

const RUNS_AT_ONCE = 24, SAME_ION_PPM = 15;

class FeaturePane {
  constructor(result) {
    const find = this.find = selector => result.section.querySelector(selector);
    this.result = result;
    this.drawings = 0;
    const all = new Option(result.hasTraces ? "Several runs" : "Choose a run", "");
    find(".run").append(all);
    for (const name of result.runs.names) find(".run").append(new Option(name, name));
    find(".run").onchange = event => go({ run: event.target.value });
    find(".all-runs").hidden = !result.hasTraces;
    // The small plots are fetched when the end of their grid comes into sight.
    this.watcher = new IntersectionObserver(seen => seen.at(-1).isIntersecting && this.drawMoreRuns());
  }

  async show(place) {
    const { result, find } = this, { feature, run } = result, drawing = ++this.drawings;
    const detail = find(".detail"), isCurrent = () => drawing === this.drawings;
    find(".run").value = run === null ? "" : result.runs.names[run];
    detail.hidden = !feature.id && !feature.mz;
    const lost = place.feature && detail.hidden ? `There is no feature ${place.feature} here. See renamed.tsv.` : "";
    find(".lost").textContent = lost;
    if (detail.hidden) return;
    detail.setAttribute("aria-busy", "true");
    this.watcher.disconnect();
    this.grid = null;
    const zoom = Number(place.from) < Number(place.to) ? [Number(place.from), Number(place.to)] : null;
    try {
      const wanted = { runs: run === null ? undefined : [run], range_s: zoom };
      const [details, traces] = await Promise.all([
        result.source.details(feature), result.hasTraces ? result.source.traces(feature, wanted) : [],
      ]);
      if (!isCurrent()) return;
      this.drawMain(feature, details, traces);
      drawMatches(find(".matches"), result, feature.id, details);
      const panels = this.furtherPanels(details, traces);
      drawPanels(find(".further"), panels);
      this.startGrid(feature, traces);
      detail.setAttribute("aria-busy", "false");
      const ofCompound = feature.id ? await compoundPanels(result, feature.row, tallestTrace(traces)?.run) : [];
      if (isCurrent() && ofCompound.length) drawPanels(find(".further"), [...panels, ...ofCompound]);
    } catch (error) {
      if (!IS_REVIEW) throw error;
      if (isCurrent()) detail.hidden = true; // The plots are those of another feature.
      tell(error.message, { isError: true });
    }
  }

  drawMain(feature, details, traces) {
    const { result, find } = this, title = feature.id ?? `m/z ${feature.mz}`, figure = find(".main");
    const cell = details?.runs.indexOf(result.run) ?? -1;
    const stored = cell < 0 ? null : { status: details.status[cell], value: details.values[cell] };
    const own = result.run === null ? null : traces[0] ?? stored;
    let plot = null;
    if (traces.length) {
      const neighbours = this.neighbourLayer(feature, timeRange(traces[0]));
      const panel = own ? runPanel(result, title, own, neighbours) : overlayPanel(result, title, traces, neighbours);
      plot = drawPanel(figure, panel);
    } else if (details && !result.hasTraces) {
      const panel = groupPanel(result, details);
      drawPanel(figure, { ...panel, title: `${title}. ${panel.title}`, height: TRACE_HEIGHT });
    } else {
      const lacking = details ? "this run's trace" : "this feature's plots";
      const words = `To stay small, this file lacks ${lacking}. 'peakloom review' shows all.`;
      figure.replaceChildren(element("figcaption", "", title), element("p", "note", IS_REVIEW ? "" : words));
    }
    find(".cell").textContent = own ? cellText(own) + (this.isOutdated(feature) ? ", until the rerun" : "") : "";
    if (feature.id) drawFacts(find(".facts"), result, feature, details);
    else find(".facts").replaceChildren(element("p", "", "This is no row. Drag over a peak to add it as one."));
    result.tools?.show(traces, plot, details);
  }

  // New edits of raw runs are measured at once, but the others show only after a rerun.
  isOutdated({ id }) {
    return this.result.edits.of(id).some(line => line.stage === "removed" || (line.stage && !this.result.hasTraces));
  }

  // The other rows of this m/z, which a merge would join and a new row must not repeat.
  neighbourLayer({ row, mz }, [from, to]) {
    const { features, isNominal } = this.result, reach = isNominal ? NOMINAL_DA : 1e-6 * SAME_ION_PPM * mz;
    const time = other => features.value("rt_s", other), id = other => features.value("feature_id", other);
    const product = other => features.value("product_mz", other) ?? 0;
    const isAlike = other => Math.abs(features.value("mz", other) - mz) < reach && Math.abs(product(other) - product(row)) < reach;
    const rows = range(features.count).filter(other => other !== row && isAlike(other) && time(other) > from && time(other) < to);
    const more = { names: rows.map(id), size: 3, onPick: index => this.result.open(id(rows[index])) };
    return layer("points", rows.map(time), rows.map(() => 0), DATA.palette[5], "other rows of this m/z", more);
  }

  furtherPanels(details, traces) {
    const { result } = this, isAlone = result.run !== null && traces[0]?.spectrum;
    const spectrum = isAlone ? runSpectrumPanel(result, traces[0], details?.spectrum) : details?.spectrum;
    const ofTarget = details ? concentrationPanels(result, details) : [];
    const values = details ? [...ofTarget, result.hasTraces && groupPanel(result, details), ...orderPanels(result, details)] : [];
    // A target also changes with its internal standard.
    const isStale = (ofTarget.length ? result.edits.lines : result.edits.of(result.feature.id)).some(line => line.stage);
    const dated = panel => (isStale ? { ...panel, caption: `Without the waiting edits. ${panel.caption}` } : panel);
    return [spectrum, ...values.filter(Boolean).map(dated)].filter(Boolean);
  }

  startGrid(feature, traces) {
    this.grid = { feature, range_s: traces.length ? timeRange(traces[0]) : null, next: 0 };
    // The grid keeps its height meanwhile, so that the page does not jump.
    for (const figure of this.find(".all-runs .grid").children) figure.classList.add("stale");
    if (this.result.hasTraces) this.watcher.observe(this.find(".all-runs"));
  }

  async drawMoreRuns() {
    const { result, grid } = this, { names, places } = result.runs, holder = this.find(".all-runs .grid");
    const inOrder = range(names.length).sort((a, b) => places[a] - places[b]), isFirst = grid.next === 0;
    const runs = IS_REVIEW ? inOrder.slice(grid.next, grid.next + RUNS_AT_ONCE) : inOrder;
    this.watcher.disconnect();
    const traces = await result.source.traces(grid.feature, { runs, range_s: grid.range_s }).catch(error => {
      tell(error.message, { isError: true });
    });
    if (grid !== this.grid || !traces) return;
    if (isFirst) holder.replaceChildren();
    for (const trace of traces) {
      const figure = holder.appendChild(element("figure", trace.run === result.run ? "chosen" : ""));
      drawPanel(figure, smallRunPanel(result, trace));
      figure.firstChild.replaceChildren(element("button", "plain", names[trace.run]));
      figure.onclick = () => { go({ run: names[trace.run] }); scrollTo(0, 0); };
    }
    grid.next += runs.length;
    const some = `${holder.children.length} of ${countText(names.length)} runs`;
    this.find(".all-runs h2").textContent = `In ${IS_REVIEW || traces.length === names.length ? "all runs" : some}`;
    if (grid.next < names.length) this.watcher.observe(holder.lastChild);
  }
}
