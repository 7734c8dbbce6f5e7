// The plots of a feature's values, by group and along the injection order.

const FIXED_COLOURS = new Map([["qc", INK], ["blank", GREY]]);

function classColours(classes) {
  const names = [...new Set(classes)], free = names.filter(name => !FIXED_COLOURS.has(name));
  const colours = free.map((name, number) => [name, DATA.palette[number % DATA.palette.length]]);
  return new Map([...colours, ...[...FIXED_COLOURS].filter(([name]) => names.includes(name))]);
}

// A point for each run that has a value, a ring around each that was not detected, and all from zero upwards.
function valueLayers(result, details, values, xOf) {
  const { names, classes } = result.runs, { runs, status } = details;
  const filled = range(runs.length).filter(cell => !Number.isNaN(values[cell]));

  function of(kind, isOwn, colour, label) {
    const cells = filled.filter(isOwn), own = cells.map(cell => runs[cell]);
    const onPick = result.hasTraces ? index => { go({ run: names[own[index]] }); scrollTo(0, 0); } : undefined;
    const more = { names: own.map(run => names[run]), size: 2, low: [0], onPick };
    return layer(kind, own.map(xOf), cells.map(cell => values[cell]), colour, label, more);
  }

  const layers = [
    ...[...result.classColours].map(([name, colour]) => of("points", cell => classes[runs[cell]] === name, colour, name)),
    of("rings", cell => status[cell] === "recovered", "#8a949c", "recovered"),
    of("rings", cell => status[cell] === "manual", STATUS_COLOURS.manual, "manual"),
  ];
  const lacking = runs.length - filled.length;
  return { layers, caption: lacking ? `No value in ${lacking} of these ${runs.length} runs.` : "" };
}

function groupPanel(result, details) {
  const names = [...result.classColours.keys()], jitter = run => 0.5 * ((run * 0.618) % 1 - 0.5);
  const xOf = run => names.indexOf(result.runs.classes[run]) + 1 + jitter(run);
  return {
    title: `By group, ${details.corrected ? "corrected" : "as measured"}`, x_label: "Group", y_label: "Value",
    x_names: names, ...valueLayers(result, details, details.corrected ?? details.values, xOf),
  };
}

function orderPanel(result, details, values, state) {
  const { places, batches, has_order: hasOrder } = result.runs;
  const { layers, caption } = valueLayers(result, details, values, run => places[run]);
  const inOrder = range(places.length).sort((a, b) => places[a] - places[b]);
  const starts = inOrder.filter((run, number) => number && batches[run] !== batches[inOrder[number - 1]]);
  layers.push(layer("mark", starts.map(run => places[run] - 0.5), [], GREY, "next batch"));
  return {
    title: `By ${hasOrder ? "injection" : "sheet"} order, ${state}`, x_label: "Run", y_label: "Value",
    x_range: [0, places.length + 1], layers, caption,
  };
}

function orderPanels(result, details) {
  const measured = orderPanel(result, details, details.values, "as measured");
  return details.corrected ? [measured, orderPanel(result, details, details.corrected, "corrected")] : [measured];
}
