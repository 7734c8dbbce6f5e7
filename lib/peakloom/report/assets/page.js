// One dataset at a time, and its table of features: search, filters, sorting and pages.

const ROWS_PER_PAGE = 8;

// The ways to narrow the table, each as its words and its test of a row.
function choicesOf(features) {
  const flags = features.columns.find(column => column.key === "flags")?.values.map(cell => cell.split(";").filter(Boolean));
  const choices = [["All rows", () => true]];
  if (features.passes) {
    const passes = unpacked(features, "passes", Uint8Array);
    choices.push(["Pass the filters", row => passes[row]], ["Removed by the filters", row => !passes[row]]);
  }
  if (features.quantified) choices.push(["One per compound", row => unpacked(features, "quantified", Uint8Array)[row]]);
  if (Object.keys(features.fragments).length) choices.push(["With an MS2 spectrum", row => row in features.fragments]);
  if (flags) {
    choices.push(["No flag", row => !flags[row].length]);
    for (const flag of [...new Set(flags.flat())].sort()) choices.push([flag, row => flags[row].includes(flag)]);
  }
  return choices;
}

function setUpTable(section, features) {
  const find = selector => section.querySelector(selector), { columns } = features;
  const all = Array.from({ length: features.count }, (_, row) => row);
  const textOf = (column, row) => column.decimals === undefined ? column.values[row] : column.values[row]?.toFixed(column.decimals) ?? "";
  let rows = all, first = 0, chosen = -1, searchable;
  const choices = choicesOf(features), probability = columns.find(column => column.key === "peak_probability") ?? columns.find(column => column.key === "match_probability");

  function onActivation(node, action) {
    node.tabIndex = 0;
    node.onclick = action;
    node.onkeydown = event => event.key === "Enter" && action();
  }

  function render() {
    const page = rows.slice(first, first + ROWS_PER_PAGE);
    if (!page.length) { chosen = -1; find(".detail").replaceChildren(); }
    else if (!page.includes(chosen)) showFeature(find(".detail"), features, chosen = page[0]);
    find(".features tbody").replaceChildren(...page.map(row => {
      const line = element("tr", row === chosen ? "chosen" : "");
      line.append(...columns.map(column => element("td", column.decimals === undefined ? "" : "number", textOf(column, row))));
      onActivation(line, () => {
        find(".chosen")?.classList.remove("chosen");
        line.classList.add("chosen");
        showFeature(find(".detail"), features, chosen = row);
      });
      line.addEventListener("keydown", event => {
        const next = { ArrowDown: line.nextElementSibling, ArrowUp: line.previousElementSibling }[event.key];
        if (next) { event.preventDefault(); next.focus(); next.click(); }
      });
      return line;
    }));
    const last = Math.min(first + ROWS_PER_PAGE, rows.length);
    find(".count").textContent = rows.length ? `${first + 1} to ${last} of ${rows.length.toLocaleString("en")}` : "Nothing matches";
    find(".previous").disabled = first === 0;
    find(".next").disabled = last === rows.length;
  }

  function search() {
    const words = find(".search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const searched = columns.filter(column => column.decimals === undefined || column.title === "m/z");
    searchable ??= Array.from({ length: features.count }, (_, row) => searched.map(column => textOf(column, row)).join(" ").toLowerCase());
    const isChosen = choices[find("select").selectedIndex][1], least = Number(find(".least input").value);
    rows = all.filter(row => isChosen(row) && (!least || probability.values[row] >= least) && words.every(word => searchable[row].includes(word)));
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
  find("select").append(...choices.map(([words]) => element("option", "", words)));
  find(".least").hidden = !probability;
  find(".least span").textContent = `${probability?.title} at least`;
  for (const control of section.querySelectorAll(".toolbar input, .toolbar select")) control.oninput = search;
  find(".previous").onclick = () => { first -= ROWS_PER_PAGE; render(); };
  find(".next").onclick = () => { first += ROWS_PER_PAGE; render(); };
  find("p.note").textContent = `Click a row to plot it, or a header to sort. ${features.note}`;
  render();
}

function setUp(section) {
  const { panels, features } = DATA.sections[section.dataset.number], figures = [...section.querySelectorAll("figure.panel")];
  setUpTable(section, features);
  for (const group of section.querySelectorAll("details.plots")) {
    const draw = () => group.querySelectorAll("figure.panel:empty").forEach(figure => drawPanel(figure, panels[figures.indexOf(figure)]));
    group.ontoggle = draw;
    addEventListener("beforeprint", () => { group.open = true; draw(); });
  }
}

function showChosenSection() {
  const sections = [...document.querySelectorAll("main > section")];
  const chosen = sections.find(section => `#${section.id}` === location.hash) ?? sections[0];
  for (const section of sections) section.hidden = section !== chosen;
  for (const link of document.querySelectorAll("nav a")) link.classList.toggle("current", link.hash === `#${chosen.id}`);
  if (chosen.dataset.number && !chosen.dataset.isReady) setUp(chosen);
  chosen.dataset.isReady = true;
  scrollTo(0, 0);
}

addEventListener("hashchange", showChosenSection);
showChosenSection();
