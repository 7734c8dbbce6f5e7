// What is shown of a target: its curves, its concentrations, and the doubts of one cell.

function outcomeText({ concentrations, outcomes, unit }, cell) {
  if (!outcomes?.[cell]) return "";
  if (Number.isNaN(concentrations[cell])) return `No concentration: ${outcomes[cell].replaceAll("_", " ")}.`;
  const value = `${valueText(concentrations[cell])} ${unit}`.trim();
  return `Concentration: ${value}${outcomes[cell] === "doubtful" ? ", doubtful" : ""}.`;
}

// Of the chosen run. Both are those of the last rerun.
function cellLines(result, details) {
  const cell = details?.runs.indexOf(result.run) ?? -1;
  if (cell < 0) return [];
  const flags = details.cellFlags?.[cell] ?? [], isStale = result.edits.lines.some(line => line.stage);
  const text = [outcomeText(details, cell), flags.length && `This cell: ${flags.join(", ")}.`].filter(Boolean).join(" ");
  return text ? [element("p", "concentration", text, isStale && " That is without the waiting edits.")] : [];
}

function concentrationPanels(result, details) {
  for (const one of details.curves.flatMap(panel => panel.layers).filter(own => own.names.length)) {
    one.onPick = index => { go({ run: one.names[index] }); scrollTo(0, 0); };
  }
  if (!details.outcomes?.some(Boolean)) return details.curves;
  // The standards would squeeze the samples into a corner.
  const own = range(details.runs.length).filter(cell => !result.runs.standards.includes(details.runs[cell]));
  const [runs, status, corrected] = [details.runs, details.status, details.concentrations].map(all => own.map(cell => all[cell]));
  const words = { title: "Concentrations by group", y_label: details.unit || "Concentration" };
  return [...details.curves, { ...groupPanel(result, { runs, status, corrected }), ...words }];
}
