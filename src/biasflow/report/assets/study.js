// The view of one study: its table, and every result on one axis.
const dialog = document.getElementById("study");
const words = (name) => name.replaceAll("_", " ");

function countsTable(study) {
  const [a, b, c, d] = study.cells.map((cell) => (cell === null ? "missing" : cell.toLocaleString("en")));
  const second = { case_control: "Controls", rate: "Person-time" }[study.design] ?? "Non-cases";
  return plainTable([words(study.design), "Exposed", "Unexposed"], [["Cases", a, b], [second, c, d]], { class: "counts" });
}

function eValues(study) {
  return (study.evalues ?? []).map(([measure, assumption, point, limit]) => point !== null && html("p", { class: "quiet" },
    `E-value of the observed ${TEXT[measure]}${TEXT[assumption] ? ` (${TEXT[assumption]})` : ""}: `,
    `${number(point)}, and ${number(limit)} for its interval.`));
}

// A table's rows for one analysis, less the analysis's name.
const own = (rows, name) => (rows ?? []).filter((row) => TEXT[row[0]] === name).map((row) => row.slice(1));

function resultLine(study, name, row, axis) {
  const density = own(study.densities, name).find(([model, measure]) => TEXT[model] === row.model && TEXT[measure] === row.measure);
  const marks = [nullLine(axis, 30), density ? densityMark(axis, density.slice(2), 22) : null, intervalMark(axis, row, density ? 22 : 15)];
  return html("div", { class: "line", title: Number.isNaN(row.ess) ? "" : `Effective sample size ${row.ess.toLocaleString("en")}` },
    html("span", {}, DATA.models[row.model]), html("div", {}, canvas(axis, 30, marks)),
    html("span", { class: "number" }, interval(row), row.flags.length && !row.stopped ? " †" : ""), html("span", {}, share(row.below)));
}

function notes(rows) {
  const groups = new Map();
  for (const row of rows.filter((each) => each.note)) groups.set(row.note, [...(groups.get(row.note) ?? []), row]);
  return [...groups].map(([note, group]) => html("p", { class: "note" }, flagBadges(group[0].flags),
    group.length < rows.length && html("b", {}, `${group.map((row) => DATA.models[row.model]).join(", ")}: `), note));
}

const folded = (title, table) => html("details", {}, html("summary", {}, title), table);

function psaDetails(study, analysis, measure) {
  const steps = own(study.steps, analysis.name).filter((row) => TEXT[row[2]] === measure);
  const tipping = own(study.tipping_points, analysis.name);
  const grid = own(study.grid, analysis.name).filter((row) => TEXT[row[0]] === measure);
  const fine = (value) => value.toFixed(3).replace("-", "−");
  return [
    steps.length > 1 && plainTable(["After correcting", "Systematic error"], steps.map(([step, bias, , estimate, lower, upper]) =>
      [`${step}. ${words(TEXT[bias])}`, interval({ estimate: real(estimate), lower: real(lower), upper: real(upper) })])),
    tipping.length > 0 && folded("Tipping points: how differential the accuracy must be to reach the null", plainTable(
      ["Parameter", "Assumed", "Other group", "Null at", "Difference"],
      tipping.map(([parameter, , assumed, other, value, difference]) =>
        [TEXT[parameter], fine(assumed), fine(other), value === null ? "never" : fine(value), value === null ? "–" : fine(difference)]))),
    grid.length > 0 && folded("Grid of constants", plainTable([...analysis.grid, measure],
      grid.map(([, estimate, impossible, ...values]) => [...values.map(String), TEXT[impossible] || number(real(estimate))]))),
  ];
}

function openStudy(study, measure) {
  const results = [...resultsOf(study)];
  const measures = resultsOf(study).get("observed").rows.map((row) => row.measure);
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
      analysis ? html("h3", {}, name, " ", html("span", { class: "quiet" }, DATA.methods[analysis.method])) : null,
      shown(rows).map((row) => resultLine(study, name, row, axis)),
      shown(rows).length ? notes(shown(rows)) : html("p", { class: "note" }, `No ${measure} from this analysis. `, rows[0].stopped && rows[0].note),
      analysis?.method === "psa" && psaDetails(study, analysis, measure),
    ]);
  }
}

dialog.addEventListener("click", (event) => {
  const box = dialog.getBoundingClientRect();
  const outside = event.clientX < box.left || event.clientX > box.right || event.clientY < box.top || event.clientY > box.bottom;
  if (event.target === dialog && outside) dialog.close();
});
