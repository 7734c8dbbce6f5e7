// Why a row's features were matched, and what their rivals were.

const MOST_PAIRS = 30;
const MATCH_HELP = "Each input is matched against those before it. The retention map says at what time the earlier " +
  "feature is expected in the later input. Abundance is each one's rank in its own input. The score weighs all this evidence.";

function fixed(value, decimals) {
  return value === null || value === undefined ? "" : value.toFixed(decimals);
}

function signed(value, decimals) {
  return Number.isFinite(value) ? (value > 0 ? "+" : "") + value.toFixed(decimals) : "";
}

// It leads to the feature's own dataset if the page has that, and else to the row that it went into.
function pairMember(result, id, pair, side) {
  const input = pair[`input_${side}`], own = pair[`feature_id_${side}`], row = pair[`row_${side}`];
  const place = `m/z ${fixed(pair[`mz_${side}`], 4)} at ${fixed(pair[`rt_${side}_s`], 1)} s`;
  const number = result.kind === "combination" ? DATA.results.findIndex(other => other.name === input) : -1;
  const name = number < 0 ? own : link(own, featureAddress(`result-${number + 1}`, own));
  const elsewhere = row && row !== id && element("span", "", " (", link("its row", featureAddress(result.section.id, row)), ")");
  return element("span", "", `${input}: `, name, elsewhere, element("br"), place);
}

function verdictOf(pair, decided) {
  const verdict = pair.label === "match" ? "match" : "rival", wanted = decided?.[pair.number];
  if (wanted !== undefined && wanted !== (verdict === "match")) return `${wanted ? "match" : "rival"} after the rerun`;
  return pair.proposed ? verdict : `${verdict}, by a decision`;
}

function pairColumns(result, id, { pairs, decided }) {
  const interval = pair => `${fixed(pair.rt_projected_s, 1)} (${fixed(pair.rt_low_s, 1)} to ${fixed(pair.rt_high_s, 1)})`;
  const ranks = pair => [pair.quantile_x, pair.quantile_y].map(rank => (rank === null ? "?" : `${fixed(100 * rank, 0)}%`));
  return [
    ["", pair => verdictOf(pair, decided)],
    ["Earlier feature", pair => pairMember(result, id, pair, "x")],
    ["Later feature", pair => pairMember(result, id, pair, "y")],
    ["Expected time (95%)", pair => pair.rt_projected_s !== null && interval(pair)],
    ["Observed", pair => fixed(pair.rt_y_s, 1)],
    ["m/z error (ppm)", pair => signed(1e6 * (pair.mz_y / pair.mz_x - 1), 1)],
    ["Abundance", pair => ranks(pair).join(", ")],
    pairs.some(pair => Number.isFinite(pair.ms2_similarity)) && ["MS2 similarity", pair => fixed(pair.ms2_similarity, 2)],
    ["Score", pair => fixed(pair.score, 2)],
    ["Probability", pair => fixed(pair.match_probability, 3)],
    decided && ["Overrule", pair => result.edits.decisionButton(pair, decided[pair.number])],
  ].filter(Boolean);
}

function drawMatches(node, result, id, details) {
  node.hidden = !details?.pairs.length;
  if (node.hidden) return;
  const columns = pairColumns(result, id, details), isMatch = pair => pair.label === "match";
  // Among many batches, the doubtful matches are the ones to look at.
  const doubt = pair => (isMatch(pair) ? pair.match_probability : 2 - pair.match_probability);
  const pairs = [...details.pairs].sort((a, b) => doubt(a) - doubt(b)).slice(0, MOST_PAIRS);
  const lines = pairs.map(pair => {
    return element("tr", isMatch(pair) ? "chosen" : "", ...columns.map(([, cell]) => element("td", "", cell(pair))));
  });
  const header = element("tr", "", ...columns.map(([title]) => element("th", "", title)));
  const cut = pairs.length < details.pairs.length ? ` These are ${pairs.length} of its ${details.pairs.length} pairs.` : "";
  const how = IS_REVIEW ? "" : " To overrule a match, use 'peakloom review'.";
  node.replaceChildren(
    element("h2", "", "Its matches and their rivals"),
    element("div", "scroller", element("table", "", header, ...lines)),
    element("p", "note", MATCH_HELP + cut + how),
  );
}
