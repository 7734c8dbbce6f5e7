// Narrowing the table of features: by what is typed, by a choice of rows, and by a least probability.

const USUAL_PPM = 10, NOMINAL_DA = 0.5, NEAR_S = 5, NOTABLE_Q = 0.05;
const SEARCHED_COLUMNS = ["feature_id", "name", "known_name", "identity", "ms2_name", "ion", "formula", "flags"];
const QUANTITY = /^(\d+(?:\.(\d*))?)(?:-(\d+\.?\d*))?(s|min|ppm|da)?$/;
// In turn, the other ways to write a quantity, and the one that is read.
const SPELLINGS = [
  [/(\d),(\d+)(?![\w,-])/g, "$1.$2"],
  [/(\d) *(?:-|–|to) *(?=\d[\d.]*(?: |$|s|min))/g, "$1-"],
  [/(\d) *(?:s|secs?|seconds)\b/g, "$1s"],
  [/(\d) *(min|ppm|da)(?:utes)?\b/g, "$1$2"],
  [/(?:±|\+\/?-) *([\d.]+)(ppm)?(?:da)?/g, (_, size, unit) => ` ${size}${unit ?? "da"}`],
  [/\b(?:rt|time)[ :=]+([\d.-]+)(?![\w.-])/g, "$1s"],
  [/\b(?:m\/?z|rt|time)[ :=]+(?=\d)/g, ""],
];

function searchWords(typed) {
  const plain = SPELLINGS.reduce((text, [other, usual]) => text.replace(other, usual), typed.toLowerCase());
  return plain.split(/\s+/).filter(Boolean);
}

// In Da, around this m/z: what the words ask for, or else the usual tolerance or the m/z's own rounding.
function mzReach(result, words, mz, rounding) {
  const [ppm, da] = ["ppm", "da"].map(unit => parseFloat(words.find(word => word.match(QUANTITY)?.[4] === unit)));
  return da || 1e-6 * ppm * mz || (result.isNominal ? NOMINAL_DA : Math.max(1e-6 * USUAL_PPM * mz, rounding));
}

// A number is an m/z, or with "s" or "min" a time. A bare one that could be a time or a source's identifier may be.
function quantityTest(result, word, words) {
  const [, first, decimals = "", last, unit] = word.match(QUANTITY), { features } = result;
  const rounding = 0.5 * 10 ** -decimals.length + 1e-9, factor = unit === "min" ? 60 : 1;

  function within(key, reach) {
    const [low, high] = last ? [factor * first, factor * last] : [factor * first - reach, factor * first + reach];
    return row => features.value(key, row) !== null && features.value(key, row) >= low && features.value(key, row) <= high;
  }

  if (unit === "ppm" || unit === "da") return () => true;
  if (unit) return within("rt_s", Math.max(NEAR_S, factor * rounding));
  const hasMz = within("mz", mzReach(result, words, first, rounding));
  const hasTime = decimals.length <= 1 && !last ? within("rt_s", rounding) : () => false;
  return row => hasMz(row) || hasTime(row) || features.text("source_ids", row).split(" ").includes(word);
}

function searchTest(result, typed) {
  const { features } = result, words = searchWords(typed);
  const text = row => [...SEARCHED_COLUMNS, "source_ids"].map(key => features.text(key, row)).join(" ").toLowerCase();
  // A number among other words may be part of a name, as in "compound 12".
  const isPhrase = !words.every(word => QUANTITY.test(word));
  const tests = words.map(word => {
    return QUANTITY.test(word) ? quantityTest(result, word, words) : row => text(row).includes(word);
  });
  const phrase = typed.trim().toLowerCase();
  return row => tests.every(test => test(row)) || (isPhrase && text(row).includes(phrase));
}

// Each choice's test of a row, by its words.
function rowChoices({ features, filterWords, edits }) {
  const value = key => row => features.value(key, row), flags = row => features.words("flags", row);
  const allFlags = [...new Set(range(features.count).flatMap(flags))].sort();
  const isNotable = row => value("q_value")(row) !== null && value("q_value")(row) <= NOTABLE_Q;
  const isReviewed = row => edits.of(features.value("feature_id", row)).length > 0;
  const choices = [
    ["All rows", () => true, true],
    ["Pass the filters", row => value("passes")(row) === "yes", filterWords],
    ["Removed by the filters", value("removed"), filterWords],
    ["One per compound", value("is_quantified"), features.has("is_quantified")],
    ["With an MS2 spectrum", value("ms2_scans"), features.has("ms2_scans")],
    [`Differ, at q ${NOTABLE_Q}`, isNotable, features.has("q_value")],
    ["In one group only", value("only_in"), features.has("only_in")],
    ["With edits", isReviewed, IS_REVIEW || edits.lines.length],
    ["Without edits", row => !isReviewed(row), IS_REVIEW || edits.lines.length],
    ["No flag", row => !flags(row).length, true],
    ["Any flag", row => flags(row).length, true],
    ...allFlags.map(flag => [flag, row => flags(row).includes(flag), true]),
  ];
  return new Map(choices.filter(([, , isOffered]) => isOffered).map(([words, test]) => [words, test]));
}
