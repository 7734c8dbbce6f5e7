// A result's edits. In a review: saving and undoing them, and showing those that wait for a rerun.

class Edits {
  constructor(lines) {
    this.keep(lines);
  }

  keep(lines) {
    this.lines = lines;
    this.byId = new Map();
    for (const line of lines) {
      for (const id of [line.feature_id, ...line.absorbed ?? []]) this.byId.set(id, [...this.of(id), line]);
    }
  }

  of(id) {
    return this.byId.get(id) ?? [];
  }
}

class ServedEdits extends Edits {
  constructor(result, lines) {
    super(lines);
    this.result = result;
    this.storedRows = result.features.count;
    this.queue = Promise.resolve(); // Quick key presses are saved in their order.
    this.storageKey = `undo ${result.name}`;
  }

  // What this tab has saved, last at the end. It outlasts a reload.
  get saved() {
    return JSON.parse(sessionStorage.getItem(this.storageKey) ?? "[]");
  }

  set saved(actions) {
    sessionStorage.setItem(this.storageKey, JSON.stringify(actions));
  }

  inTurn(work) {
    const done = this.queue.then(work);
    this.queue = done.catch(error => tell(error.message, { isError: true }));
    return this.queue;
  }

  refresh() {
    return this.inTurn(async () => this.take(await this.result.source.ask("edits")));
  }

  // `then` is given the saved lines before the page is drawn again.
  save(edits, then = () => {}) {
    return this.inTurn(async () => {
      const answer = await this.result.source.ask("save", { edits });
      const lines = answer.saved.map(key => answer.lines.findLast(line => line.key === key)), [first] = lines;
      const isForOneCell = line => line.sample && ["integrate", "clear"].includes(line.action) && line.stage !== "removed";
      const overruled = first.action === "integrate" && !first.sample ? this.of(first.feature_id).filter(isForOneCell) : [];
      this.saved = [...this.saved, { keys: answer.saved, feature: first.feature_id }];
      tell(`Saved: ${lines.map(line => `${line.action} ${line.feature_id}`).join(", ")}. ${answer.note}`);
      if (overruled.length) {
        const runs = [...new Set(overruled.map(line => line.sample))].join(", ");
        tell(`That also replaces your earlier edits of this row in ${runs}. Undo it, or make them again.`, { isError: true });
      }
      this.take(answer, () => then(lines));
    });
  }

  // The two lines of a split go together.
  remove(line) {
    const isOtherHalf = other => {
      const [first, second] = other.line < line.line ? [other, line] : [line, other];
      const meet = first.start_s === second.end_s || first.end_s === second.start_s;
      return other.stage !== "removed" && second.line === first.line + 1 && first.action === "integrate" && second.action === "add" && meet;
    };
    return this.inTurn(() => this.removeNow([line, ...this.lines.filter(isOtherHalf)]));
  }

  undo() {
    return this.inTurn(async () => {
      const last = this.saved.at(-1);
      if (!last) return tell("This tab has saved nothing that could be undone.");
      const lines = (last.keys ?? []).map(key => this.lines.findLast(line => line.key === key && line.stage !== "removed"));
      if (last.version === DATA.review_version) await this.decide(last.pair, null);
      else if (lines.length && lines.every(Boolean)) await this.removeNow(lines);
      else tell("That can no longer be undone here. If it is still listed, use its 'Take back'.");
      this.saved = this.saved.slice(0, -1);
      const isElsewhere = this.result.feature.id !== last.feature && this.result.rowOf(last.feature) >= 0;
      if (isElsewhere) go({ feature: last.feature, ...UNZOOMED });
    });
  }

  async removeNow(lines) {
    const { id } = this.result.feature;
    const answer = await this.result.source.ask("undo", { lines: lines.map(({ key, line }) => ({ key, line })) });
    tell(`Taken back: line ${lines.map(line => line.line).join(" and ")}.`);
    this.take(answer, () => id && this.result.rowOf(id) < 0 && go({ feature: "", ...UNZOOMED }));
  }

  async decide(pair, isMatch) {
    const answer = await this.result.source.ask("decide", { pair, is_match: isMatch });
    tell(`${isMatch === null ? "Taken back" : "Saved"}. Rerun to match again. ${answer.note}`);
    this.result.redraw();
  }

  // A pair's number holds only until the next run, so its undoing has the version.
  decisionButton(pair, decided) {
    const isMatch = decided === undefined ? pair.label !== "match" : null, { id } = this.result.feature;
    const words = isMatch === null ? "Take back" : isMatch ? "It is the match" : "It is no match";
    return button(words, () => this.inTurn(async () => {
      await this.decide(pair.number, isMatch);
      if (isMatch !== null) this.saved = [...this.saved, { pair: pair.number, version: DATA.review_version, feature: id }];
    }));
  }

  take(answer, then = () => {}) {
    const summary = JSON.stringify([answer.lines, answer.problems]);
    if (summary === this.summary) return;
    this.summary = summary;
    this.keep(answer.lines);
    this.listWaiting();
    this.result.tools.showState(answer);
    then();
    this.result.redraw();
  }

  // New rows go to the end of the table, and each row's column "Waiting" says what the rerun will do to it.
  listWaiting() {
    const { features } = this.result, waiting = this.lines.filter(line => line.stage);
    for (const column of features.columns) column.values.length = this.storedRows;
    for (const line of waiting.filter(one => one.action === "add" && one.stage === "new")) {
      const cells = { feature_id: line.feature_id, mz: line.mz, rt_s: (line.start_s + line.end_s) / 2 };
      for (const column of features.columns) column.values.push(cells[column.key] ?? null);
    }
    features.byKey.get("pending").values = range(features.count).map(row => {
      const own = this.of(features.value("feature_id", row)).filter(line => line.stage);
      return own.map(line => (line.stage === "new" ? line.action : `undo ${line.action}`)).slice(-2).join(", ");
    });
    this.result.list.forget();
  }
}
