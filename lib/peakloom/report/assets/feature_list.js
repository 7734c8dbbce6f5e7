// The table of features: which rows it lists, which one is chosen, and its keys.

const ROWS_PER_PAGE = 8;
const TEXT_WIDTHS = [220, 150, 100, 70, 45]; // in pixels
const LISTED_COLUMNS = [
  "feature_id", "name", "known_name", "identity", "ms2_name", "mz", "product_mz", "rt_s", "ri", "score", "ion", "formula",
  "median", "detected_share", "qc_cv_percent", "blank_ratio", "snr", "peak_probability", "match_probability", "fold_change",
  "q_value", "passes", "pending", "flags",
];
const STEP_OF_KEY = { ArrowDown: 1, ArrowUp: -1, PageDown: ROWS_PER_PAGE, PageUp: -ROWS_PER_PAGE, Home: -Infinity, End: Infinity };

class FeatureList {
  constructor(result) {
    const find = this.find = selector => result.section.querySelector(selector), { features } = result;
    this.result = result;
    this.choices = rowChoices(result);
    this.probability = ["peak_probability", "match_probability"].find(key => features.has(key));
    this.rows = [];
    this.chosen = -1;
    const narrow = (name, isTyping) => event => go({ [name]: event.target.value, feature: "", ...UNZOOMED }, { isTyping });
    find(".choice").append(...[...this.choices.keys()].map(words => new Option(words)));
    find(".choice").onchange = narrow("show", false);
    // A list that kept the focus would take the next key for the first letter of a choice.
    result.section.addEventListener("change", event => event.target.matches("select") && event.target.blur());
    find(".search").oninput = narrow("search", true);
    find(".search").onkeydown = event => {
      if (["Enter", "ArrowDown"].includes(event.key)) this.focus(event);
    };
    find(".least input").oninput = narrow("least", true);
    find(".least").hidden = !this.probability;
    find(".least span").textContent = `${features.byKey.get(this.probability)?.title} at least`;
    find(".previous").onclick = () => this.choose(this.first - ROWS_PER_PAGE);
    find(".next").onclick = () => this.choose(this.first + ROWS_PER_PAGE);
    find(".features tbody").onkeydown = event => {
      if (!isShortcut(event) || !(event.key in STEP_OF_KEY)) return;
      event.preventDefault();
      this.step(STEP_OF_KEY[event.key]);
    };
  }

  focus(event) {
    event?.preventDefault();
    this.find(".features tr[tabindex='0']")?.focus({ preventScroll: true });
  }

  step(rows) {
    this.choose(this.rows.indexOf(this.chosen) + rows);
  }

  choose(place) {
    const row = this.rows[Math.max(Math.min(place, this.rows.length - 1), 0)];
    if (row !== undefined) go({ feature: this.result.features.value("feature_id", row), ...UNZOOMED });
  }

  // To be called when the rows themselves have changed.
  forget() {
    this.narrowedBy = undefined;
  }

  narrow({ search = "", show = "", least = "", sort = "" }) {
    const narrowedBy = JSON.stringify([search, show, least, sort]), { features } = this.result;
    // The browser may have filled in the fields from its history, so the address sets them every time.
    if (this.find(".search").value !== search) this.find(".search").value = search;
    if (this.find(".least input").value !== least) this.find(".least input").value = least;
    this.find(".choice").value = this.choices.has(show) ? show : "All rows";
    if (narrowedBy === this.narrowedBy) return;
    const isSure = row => !Number(least) || features.value(this.probability, row) >= Number(least);
    const tests = [this.choices.get(this.find(".choice").value), isSure, searchTest(this.result, search)];
    this.rows = features.sorted(range(features.count).filter(row => tests.every(test => test(row))), sort);
    this.narrowedBy = narrowedBy;
  }

  // Names are cut short before any column leaves the screen. The whole name is in the feature's facts.
  fitWidth(table) {
    TEXT_WIDTHS.find(width => {
      table.style.setProperty("--text-width", `${width}px`);
      return table.offsetWidth <= table.parentNode.clientWidth;
    });
  }

  show(place) {
    const { features } = this.result, table = this.find(".features");
    const hadFocus = table.tBodies[0].contains(document.activeElement);
    const hadSorted = table.tHead.contains(document.activeElement);
    this.narrow(place);
    this.chosen = place.mz && IS_REVIEW ? -1 : place.feature ? this.result.rowOf(place.feature) : this.rows[0] ?? -1;
    this.first = ROWS_PER_PAGE * Math.floor(Math.max(this.rows.indexOf(this.chosen), 0) / ROWS_PER_PAGE);
    const keys = LISTED_COLUMNS.filter(key => features.has(key));
    const page = this.rows.slice(this.first, this.first + ROWS_PER_PAGE), last = this.first + page.length;
    table.tHead.replaceChildren(features.header(keys, place.sort, sort => go({ sort, feature: "", ...UNZOOMED })));
    table.tBodies[0].replaceChildren(...page.map((row, number) => {
      const line = features.line(keys, row);
      line.classList.toggle("chosen", row === this.chosen);
      line.tabIndex = row === this.chosen || (!number && !page.includes(this.chosen)) ? 0 : -1;
      line.onclick = () => this.choose(this.first + number);
      return line;
    }));
    this.fitWidth(table);
    const count = `${this.first + 1} to ${last} of ${countText(this.rows.length)}`;
    this.find(".count").textContent = page.length ? count : "Nothing matches";
    this.find(".previous").disabled = this.first === 0;
    this.find(".next").disabled = last === this.rows.length;
    if (hadFocus) this.focus();
    if (hadSorted) table.querySelector("[aria-sort] button")?.focus();
  }
}
