// Tables held as columns (see packing.py), and drawing them.

class Table {
  constructor(columns) {
    this.columns = columns;
    this.byKey = new Map(columns.map(column => [column.key, column]));
    for (const column of columns.filter(isNumeric)) {
      column.values = column.values.map(value => (value === "Infinity" ? Infinity : value));
    }
  }

  get count() {
    return this.columns[0]?.values.length ?? 0;
  }

  has(key) {
    return this.byKey.has(key);
  }

  // null where there is none.
  value(key, row) {
    const value = this.byKey.get(key)?.values[row];
    return value === "" || value === undefined ? null : value;
  }

  text(key, row) {
    const value = this.value(key, row), decimals = this.byKey.get(key)?.decimals;
    if (value === null || decimals === undefined) return value ?? "";
    if (key === "q_value" && value < 1e-4) return "<0.0001";
    return value === Infinity ? "∞" : value.toFixed(decimals);
  }

  words(key, row) {
    return this.value(key, row)?.split(";") ?? [];
  }

  // `order` is a column's key, with a minus for falling values. Empty cells come last.
  sorted(rows, order = "") {
    const key = order.replace(/^-/, ""), sign = order === key ? 1 : -1;
    if (!this.has(key)) return rows;
    const values = range(this.count).map(row => this.value(key, row)), isEmpty = row => values[row] === null;
    const compare = (a, b) => isEmpty(a) - isEmpty(b) || sign * ((values[a] > values[b]) - (values[a] < values[b]));
    return [...rows].sort(compare);
  }

  header(keys, order, onSort) {
    return element("tr", "", ...keys.map(key => {
      const sorter = button(this.byKey.get(key).title, () => onSort(order === key ? `-${key}` : key));
      const cell = element("th", this.cellClass(key), sorter);
      if ([key, `-${key}`].includes(order)) cell.setAttribute("aria-sort", order === key ? "ascending" : "descending");
      return cell;
    }));
  }

  line(keys, row) {
    return element("tr", "", ...keys.map(key => {
      const text = this.text(key, row), shown = key === "flags" ? text.replaceAll(";", ", ") : text;
      const cell = element("td", this.cellClass(key), shown);
      cell.title = shown;
      return cell;
    }));
  }

  cellClass(key) {
    return isNumeric(this.byKey.get(key)) ? "number" : `text ${key}`;
  }
}

function isNumeric(column) {
  return column.decimals !== undefined;
}

// The table of runs. A click on one shows it for the chosen feature.
function drawRuns(node, table, order = "") {
  const keys = table.columns.map(column => column.key), wasFocused = node.contains(document.activeElement);
  const lines = table.sorted(range(table.count), order).map(row => {
    const line = table.line(keys, row), name = table.value("sample", row);
    line.classList.toggle("warned", table.value("warning", row) !== null);
    line.firstChild.replaceChildren(button(name, () => { go({ run: name }); scrollTo(0, 0); }, "plain"));
    return line;
  });
  const header = table.header(keys, order, wanted => drawRuns(node, table, wanted));
  node.replaceChildren(element("thead", "", header), element("tbody"));
  for (const line of lines) node.lastChild.append(line);
  if (wasFocused) node.querySelector("[aria-sort] button")?.focus();
}
