// One dataset's or combination's tab: its data, and the parts that show them.

class ResultTab {
  constructor(section) {
    const number = Number(section.dataset.number), data = DATA.results[number], { columns, count } = data.features;
    this.section = section;
    this.name = data.name;
    this.kind = data.kind;
    this.hasTraces = data.has_traces;
    this.isNominal = data.features.is_nominal;
    this.isCorrected = data.features.is_corrected;
    this.filterWords = data.features.filter_words;
    this.runs = data.runs;
    this.classColours = classColours(data.runs.classes);
    const removed = columns.find(column => column.key === "removed")?.values ?? [];
    const passes = { key: "passes", title: "Passes", values: range(count).map(row => (removed[row] ? "no" : "yes")) };
    const pending = { key: "pending", title: "Waiting", values: range(count).map(() => "") };
    this.features = new Table([...columns, this.filterWords && passes, IS_REVIEW && pending].filter(Boolean));
    this.source = IS_REVIEW ? new ServedSource(number) : new StoredSource(data.details);
    this.edits = IS_REVIEW ? new ServedEdits(this, data.edits) : new Edits(data.edits);
    this.list = new FeatureList(this);
    this.pane = new FeaturePane(this);
    this.tools = IS_REVIEW ? new Tools(this) : null;
    this.feature = {};
    section.querySelector(".left-out").textContent = data.note;
    this.setUpOverview(data);
  }

  setUpOverview({ panels, runs }) {
    const figures = [...this.section.querySelectorAll("figure.panel")];
    for (const one of panels.flatMap(panel => (panel.is_of_features ? panel.layers : []))) {
      one.onPick = index => this.open(one.names[index]);
    }
    this.drawOverview = () => figures.forEach((figure, number) => {
      if (figure.closest("details").open && !figure.childElementCount) drawPanel(figure, panels[number]);
    });
    for (const group of this.section.querySelectorAll("details.plots")) group.addEventListener("toggle", this.drawOverview);
    const table = this.section.querySelector("table.runs");
    table.closest("details").addEventListener("toggle", () => drawRuns(table, new Table(runs.columns)), { once: true });
  }

  rowOf(id) {
    return this.features.byKey.get("feature_id")?.values.indexOf(id) ?? -1;
  }

  featureAt(row) {
    return { row, id: this.features.value("feature_id", row), mz: this.features.value("mz", row) };
  }

  // From a plot, which may point at a row that the table does not list just now.
  open(feature) {
    const isListed = this.list.rows.includes(this.rowOf(feature));
    go({ feature, ...UNZOOMED, ...(isListed ? {} : { search: "", show: "", least: "" }) });
    scrollTo(0, 0);
  }

  show(place) {
    this.list.show(place);
    const freeIon = IS_REVIEW && Number(place.mz) > 0 ? { row: -1, id: null, mz: Number(place.mz) } : {};
    this.feature = this.list.chosen < 0 ? freeIon : this.featureAt(this.list.chosen);
    this.run = this.runs.names.includes(place.run) ? this.runs.names.indexOf(place.run) : null;
    this.pane.show(place);
  }

  redraw() {
    if (!this.section.hidden) this.show(currentPlace());
  }

  resize() {
    for (const figure of this.section.querySelectorAll("figure.panel")) figure.replaceChildren();
    this.drawOverview();
    this.redraw();
  }

  // Past the last run, several are shown again.
  stepRun(step) {
    const { names } = this.runs, count = names.length + 1;
    go({ run: names[((this.run ?? names.length) + step + count) % count] ?? "" });
  }

  onKey(event) {
    const keys = {
      j: () => this.list.step(1), k: () => this.list.step(-1), l: () => this.stepRun(1), h: () => this.stepRun(-1),
      "/": () => this.section.querySelector(".search").focus(), ...this.tools?.keys,
    };
    const key = event.key.toLowerCase(), isHeldEdit = event.repeat && key in (this.tools?.keys ?? {});
    if (!Object.hasOwn(keys, key) || isHeldEdit) return;
    event.preventDefault();
    keys[key]();
  }
}
