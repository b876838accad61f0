// The view of one study: its table, and every result on one axis.
const dialog = document.getElementById("study");
const words = (name) => name.replaceAll("_", " ");

function countsTable(study) {
  if (study.reported) return html("p", {}, study.reported);
  const [a, b, c, d] = study.cells.map((cell) => (cell === null ? "missing" : cell.toLocaleString("en")));
  const second = { case_control: "Controls", rate: "Person-time" }[study.design] ?? "Non-cases";
  return plainTable([words(study.design), "Exposed", "Unexposed"], [["Cases", a, b], [second, c, d]], { class: "counts" });
}

// A study's rows of one stored table, of those that have the wanted values.
function rowsOf(study, table, wanted = {}) {
  const named = (row) => Object.fromEntries(cells(row).map((cell, i) => [DATA.tables[table].columns[i], cell]));
  return (study[table] ?? []).map(named).filter((row) => Object.keys(wanted).every((key) => (row[key] ?? wanted[key]) === wanted[key]));
}

function eValues(study) {
  return rowsOf(study, "evalues").map((row) => row.e_value !== null && html("p", { class: "quiet" },
    `E-value of the observed ${row.measure}${row.assumption ? ` (${row.assumption})` : ""}: `,
    `${number(real(row.e_value))}, and ${number(real(row.e_value_interval))} for its interval.`));
}

function resultLine(study, analysis, row, axis) {
  const [density] = rowsOf(study, "densities", { analysis, model: row.model, measure: row.measure });
  const marks = [nullLine(axis, 30), density ? densityMark(axis, density, 22) : null, intervalMark(axis, row, density ? 22 : 15)];
  return html("div", { class: "line", title: Number.isNaN(row.ess) ? "" : `Effective sample size ${row.ess.toLocaleString("en")}` },
    html("span", {}, DATA.models[row.model].label), html("div", {}, canvas(axis, 30, marks)),
    html("span", { class: "number" }, interval(row), row.flags.length && !row.stopped ? " †" : ""), html("span", {}, share(row.below)));
}

function notes(rows) {
  const groups = new Map();
  for (const row of rows.filter((each) => each.note)) groups.set(row.note, [...(groups.get(row.note) ?? []), row]);
  return [...groups].map(([note, group]) => html("p", { class: "note" }, flagBadges(group[0].flags),
    group.length < rows.length && html("b", {}, `${group.map((row) => DATA.models[row.model].label).join(", ")}: `), note));
}

// The tables that a method keeps of its own.
function ownTables(study, analysis, measure) {
  const shown = (cell) => (cell === null ? "–" : typeof cell === "string" ? words(cell) : String(Number(cell.toPrecision(3))).replace("-", "−"));
  return Object.entries(DATA.tables).filter(([, { caption }]) => caption).map(([table, { caption, columns }]) => {
    const rows = rowsOf(study, table, { analysis, measure });
    const used = columns.filter((name) => !["analysis", "measure"].includes(name) && rows.some((row) => (row[name] ?? "") !== ""));
    return rows.length > 1 && html("details", {}, html("summary", {}, caption),
      plainTable(used.map(words), rows.map((row) => used.map((name) => shown(row[name])))));
  });
}

function openStudy(study, measure) {
  const results = [...resultsOf(study)];
  const measures = [...new Set(results.flatMap(([, { rows }]) => rows.map((row) => row.measure)))];
  measure ??= measures[0];
  const shown = (rows) => rows.filter((row) => row.measure === measure);
  const choose = html("select", { change: (event) => openStudy(study, event.target.value) },
    measures.map((each) => html("option", each === measure ? { value: each, selected: "" } : { value: each }, DATA.measures[each])));
  const slot = html("div");
  dialog.replaceChildren();
  fill(dialog, {}, [
    html("div", { class: "title" }, html("h2", { id: "study-title" }, study.label), html("button", { click: () => dialog.close() }, "Close")),
    countsTable(study), ...eValues(study),
    html("div", { class: "line" }, measures.length > 1 ? choose : html("b", {}, DATA.measures[measure]), slot,
      html("span", { class: "quiet" }, `Median (${DATA.level} interval)`), html("span", {}, "Below null"))]);
  if (!dialog.open) dialog.showModal();
  const axis = makeAxis(results.flatMap(([, { rows }]) => shown(rows)), measure !== "RD", slot.clientWidth);
  slot.append(axisLabels(axis));
  for (const [name, { rows }] of results) {
    const analysis = DATA.analyses.find((each) => each.name === name);
    fill(dialog, {}, [
      analysis ? html("h3", {}, analysis.title, " ", html("span", { class: "quiet" }, analysis.method)) : null,
      shown(rows).map((row) => resultLine(study, name, row, axis)),
      shown(rows).length ? notes(shown(rows)) : html("p", { class: "note" }, analysis ? `No ${measure} from this analysis. ` : `No ${measure} was reported. `, rows[0].stopped && rows[0].note),
      ownTables(study, name, measure),
    ]);
  }
}

dialog.addEventListener("click", (event) => {
  const box = dialog.getBoundingClientRect();
  const outside = event.clientX < box.left || event.clientX > box.right || event.clientY < box.top || event.clientY > box.bottom;
  if (event.target === dialog && outside) dialog.close();
});
