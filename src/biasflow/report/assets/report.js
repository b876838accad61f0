// The table of studies: one page of it is in the document at a time.
const byId = (id) => document.getElementById(id);
const state = { entries: [], sort: null, descending: false, page: 0, size: 50 };
const collator = new Intl.Collator(undefined, { numeric: true });
const centre = (row) => (!row ? NaN : Number.isNaN(row.estimate) ? row.lower : row.estimate);
const isRatio = (row) => Boolean(row) && row.measure !== "RD";
const COLUMNS = [
  { title: "Study", key: (entry) => entry.study.label },
  { title: "Observed", key: (entry) => centre(entry.observed) },
  { title: "Corrected", key: (entry) => centre(entry.corrected) },
  { plot: true },
  { title: "Conclusion and flags", key: (entry) => `${entry.change ?? ""} ${entry.flags.join(" ")}`.trim() || "unchanged" },
];

// With no analysis chosen, each study has a row for each of its analyses.
function listEntries(chosen) {
  return DATA.studies.flatMap((study) => {
    const results = resultsOf(study), seen = results.get("observed").rows;
    const names = [...results.keys()].filter((name) => (chosen ? name === chosen : name !== "observed" || results.size === 1));
    return names.map((name) => {
      const { rows, main, change } = results.get(name);
      const flags = [...new Set([...rows, ...seen].flatMap((row) => row.flags))];
      const observed = seen.find((row) => row.measure === main.measure) ?? seen[0];
      const text = [study.label, change, ...flags].join(" ").toLowerCase();
      return { study, title: DATA.analyses.find((each) => each.name === name)?.title, observed, corrected: name === "observed" ? null : main, change, flags, text };
    });
  });
}

function compare(first, second) {
  const [a, b] = [first, second].map(state.sort.key), sign = state.descending ? -1 : 1;
  if (typeof a === "string") return sign * collator.compare(a, b);
  return Number.isNaN(a) || Number.isNaN(b) ? Number.isNaN(a) - Number.isNaN(b) : sign * ((a > b) - (a < b));
}

function header(column, axis) {
  if (column.plot) return html("th", { class: "plot" }, axisLabels(axis));
  const sort = () => {
    Object.assign(state, { descending: state.sort === column && !state.descending, sort: column, page: 0 });
    render();
    document.querySelector("th[aria-sort] button").focus();
  };
  const sorted = state.sort === column ? { "aria-sort": state.descending ? "descending" : "ascending" } : {};
  return html("th", { ...sorted, click: sort }, html("button", { class: "link" }, column.title));
}

function tableRow({ study, title, observed, corrected, change, flags }, axis) {
  const mixed = !byId("analysis").value && DATA.analyses.length > 1 && corrected;
  const verdict = corrected && !Number.isNaN(corrected.lower) && html("span", { class: change ? "change" : "quiet" }, change === null ? "shrunken" : change || "unchanged");
  return html("tr", { click: () => openStudy(study, (corrected ?? observed).measure) },
    html("td", {}, html("button", { class: "link" }, study.label), mixed && [" ", html("span", { class: "quiet" }, title)]),
    html("td", { class: "number", "data-label": "Observed" }, observed.stopped ? "" : `${observed.measure} `, interval(observed)),
    html("td", { class: "number", "data-label": "Corrected" }, corrected && !corrected.stopped && corrected.measure !== observed.measure && `${corrected.measure} `, interval(corrected)),
    html("td", { class: "plot" }, canvas(axis, 34, nullLine(axis, 34), [observed, corrected].map((row, i) => isRatio(row) && intervalMark(axis, row, 11 + 12 * i)))),
    html("td", {}, verdict, " ", flagBadges(flags)));
}

function render() {
  const wanted = byId("search").value.trim().toLowerCase();
  const found = state.entries.filter((entry) => entry.text.includes(wanted) && (entry.change || !byId("changed").checked));
  if (state.sort) found.sort(compare);
  const start = state.page * state.size, page = found.slice(start, start + state.size);
  const axis = makeAxis(page.flatMap((entry) => [entry.observed, entry.corrected]).filter(isRatio), true, 260);
  byId("study-table").tHead.replaceChildren(html("tr", {}, COLUMNS.map((column) => header(column, axis))));
  byId("study-table").tBodies[0].replaceChildren(...page.map((entry) => tableRow(entry, axis)));
  byId("shown").textContent = found.length ? `${start + 1} to ${start + page.length} of ${found.length.toLocaleString("en")}` : "No study matches.";
  for (const [id, atEnd] of [["previous", start === 0], ["next", start + state.size >= found.length]]) {
    Object.assign(byId(id), { disabled: atEnd, hidden: found.length <= state.size });
  }
}

function turnTo(page) {
  state.page = page;
  render();
}

function chooseAnalysis() {
  const analysis = DATA.analyses.find((each) => each.name === byId("analysis").value);
  const model = analysis ? DATA.models[analysis.headline].label.toLowerCase() : "each analysis's main model";
  byId("legend").textContent = `□ Observed, ● corrected (${model}), with ${DATA.level} intervals. Choose a study for all its results.`;
  state.entries = listEntries(byId("analysis").value);
  turnTo(0);
}

byId("analysis").append(html("option", { value: "" }, "All"), ...DATA.analyses.map(({ name, title }) => html("option", { value: name }, title)));
byId("analysis").addEventListener("change", chooseAnalysis);
byId("search").addEventListener("input", () => turnTo(0));
byId("changed").addEventListener("change", () => turnTo(0));
byId("previous").addEventListener("click", () => turnTo(state.page - 1));
byId("next").addEventListener("click", () => turnTo(state.page + 1));
for (const button of document.querySelectorAll("[data-copy]")) {
  button.addEventListener("click", () => {
    getSelection().selectAllChildren(byId(button.dataset.copy));
    document.execCommand("copy"); // unlike the Clipboard API, it keeps a table's cells, and works from a file
  });
}
// Paper cannot be unfolded, nor turned to the next page of studies.
for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    for (const fold of document.querySelectorAll(printing ? "main details:not([open])" : "[data-folded]")) {
      fold.open = fold.toggleAttribute("data-folded", printing);
    }
    state.size = printing ? 1000 : 50;
    turnTo(0);
  });
}
for (const button of document.querySelectorAll("[data-search]")) {
  button.addEventListener("click", () => {
    byId("search").value = button.dataset.search;
    byId("analysis").value = "";
    byId("changed").checked = false;
    chooseAnalysis();
    byId("studies").scrollIntoView();
  });
}
chooseAnalysis();
