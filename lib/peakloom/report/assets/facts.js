// What is said of a feature in words: its verdict, its flags and its edits.

const ASSUMED = "A question mark means that the ion's form is only assumed, or that the formula's probability is below 0.9.";

function verdictLine({ features, filterWords }, row) {
  const reasons = features.words("removed", row).map(reason => filterWords[reason]);
  if (!filterWords || features.value("passes", row) === null) return null;
  if (!reasons.length) return element("p", "verdict passes", "Passes the filters.");
  return element("p", "verdict fails", `Removed by the filters, for ${reasons.join(", and for ")}.`);
}

function figureLines({ features }, row) {
  const text = key => features.text(key, row), has = key => features.value(key, row) !== null;
  const titled = keys => keys.filter(has).map(key => `${features.byKey.get(key).title}: ${text(key)}`).join("; ");
  const fold = has("fold_change") && `${text("compared")}: ${text("fold_change")}-fold`;
  const difference = [fold, has("q_value") && `q ${text("q_value")}`].filter(Boolean).join(", ");
  return [
    titled(["name", "identity", "known_name", "ms2_name", "other_name", "ion", "formula", "neutral_mass"]),
    (text("ion") + text("formula")).includes("?") && element("span", "note", ASSUMED),
    text("origin") === "component" && has("score") && element("span", "note", "A library's name is only a suggestion."),
    has("only_in") ? `Only the group ${text("only_in")} has values.` : difference,
    titled(["internal_standard", "ri", "ri_library", "measured_qc_cv_percent", "source_ids"]),
    features.value("blank_ratio", row) === Infinity && "No blank has a value.",
  ].filter(Boolean).map(line => element("p", "", line));
}

function flagLines({ features, isCorrected }, row) {
  const lines = features.words("flags", row).map(flag => element("p", "", element("code", "", flag), " ", DATA.flags[flag]));
  return isCorrected && lines.length ? [...lines, element("p", "note", "The flags are those after correction.")] : lines;
}

function editText(edit) {
  const bounds = edit.start_s === null ? "" : ` from ${edit.start_s} to ${edit.end_s} s${edit.sample && " on its own clock"}`;
  const automatic = "automatic" in edit ? ` (automatic: ${valueText(edit.automatic)})` : "";
  const words = [edit.text, edit.note].filter(Boolean).map(text => ` “${text}”`).join("");
  const stage = { new: " Not yet rerun.", removed: " Taken back, but not yet rerun." }[edit.stage] ?? "";
  return `${edit.action}${edit.sample && ` in ${edit.sample}`}${bounds}${automatic}${words}.${stage} `;
}

function editLines(result, id) {
  return result.edits.of(id).map(edit => {
    const canGo = IS_REVIEW && edit.stage !== "removed";
    const remover = canGo && button("Take back", () => result.edits.remove(edit), "plain");
    return element("p", "edit", `Line ${edit.line}: ${editText(edit)}`, remover);
  });
}

function drawFacts(node, result, { row, id }, details) {
  const lines = [
    ...cellLines(result, details), verdictLine(result, row), ...editLines(result, id), ...flagLines(result, row),
    ...figureLines(result, row),
  ];
  node.replaceChildren(...lines.filter(Boolean));
}
