// Sliders over a grid that the workflow has computed. Nothing here does statistics: it looks values up.
const SHADES = { same: PALE, other: "#e69f00", impossible: "#777" };
const gridRow = ([estimate, lower, upper], model = "") => ({ model, estimate: real(estimate), lower: real(lower), upper: real(upper) });

function whatIf(place, grid) {
  const pointAt = (chosen) => chosen.reduce((point, at, i) => point * grid.axes[i].labels.length + at, 0);
  const assumed = grid.axes.map((axis) => axis.assumed), stated = grid.points[pointAt(assumed)];
  const sliders = grid.axes.map((axis) =>
    html("input", { type: "range", min: 0, max: axis.labels.length - 1, value: axis.assumed, "aria-label": axis.label, input: update }));
  const [values, tracks] = ["b", "div"].map((tag) => grid.axes.map(() => html(tag)));
  const result = html("p", { class: "result", "aria-live": "polite" }), forest = html("div");
  const reset = () => {
    sliders.forEach((slider, i) => { slider.value = assumed[i]; });
    update();
  };
  place.append(
    html("div", {}, grid.axes.map((axis, i) => html("div", { class: "slider" }, axis.label, " ", values[i], sliders[i], tracks[i])),
      html("p", { class: "quiet" }, Object.entries({ same: "conclusion as at the assumed values", other: "another conclusion", impossible: "impossible" })
        .map(([shade, text]) => html("span", { class: "key" }, html("i", { style: `background:${SHADES[shade]}` }), text))),
      html("button", { click: reset }, "Back to the assumed values")),
    html("div", {}, result, forest));

  // Under a slider: the conclusion at each of its stops, the stated prior, and the tipping point.
  function track(i, chosen) {
    const axis = grid.axes[i], last = axis.labels.length - 1, x = (at) => `${(100 * Math.min(Math.max(at, 0), last)) / last}%`;
    const anchor = (at) => `text-anchor:${at < 0.2 * last ? "start" : at > 0.8 * last ? "end" : "middle"}`;
    const stops = axis.labels.map((_, at) => {
      const [, verdict, impossible] = grid.points[pointAt(chosen.with(i, at))];
      const shade = impossible ? "impossible" : stated[2] || verdict === stated[1] ? "same" : "other";
      const width = `${parseFloat(x(at + 0.5)) - parseFloat(x(at - 0.5))}%`;
      return svg("rect", { x: x(at - 0.5), width, y: impossible ? 3 : 0, height: impossible ? 2 : 8, fill: SHADES[shade], "shape-rendering": "crispEdges" });
    });
    const othersAssumed = chosen.every((at, j) => j === i || at === assumed[j]);
    return svg("svg", { width: "100%", height: 48, role: "img", "aria-label": `${axis.prior.text}. ${axis.tipping?.text ?? ""}` }, stops,
      svg("line", { x1: x(axis.prior.from), x2: x(axis.prior.to), y1: 14, y2: 14, stroke: BLUE, "stroke-width": 2 }),
      svg("circle", { cx: x(axis.assumed), cy: 14, r: 3.5, fill: BLUE }),
      svg("text", { x: x(axis.assumed), y: 30, style: anchor(axis.assumed) }, axis.prior.text),
      othersAssumed && axis.tipping ? [
        svg("line", { x1: x(axis.tipping.at), x2: x(axis.tipping.at), y1: -2, y2: 19, stroke: "#000", "stroke-width": 2 }),
        svg("text", { x: x(axis.tipping.at), y: 44, style: anchor(axis.tipping.at) }, axis.tipping.text),
      ] : null);
  }

  function drawForest(point) {
    const lines = grid.lines.map(([label, observed, corrected]) => [label, gridRow(observed, "observed"), gridRow(corrected[point])]);
    lines.push(["Pooled", gridRow(grid.observed, "observed"), gridRow(grid.points[point][0])]);
    const axis = makeAxis([...lines.map((line) => line[1]), gridRow([null, ...grid.reach])], grid.measure !== "RD", 0.68 * forest.clientWidth);
    forest.replaceChildren(...lines.map(([label, observed, corrected]) => html("div", { class: "tree" }, html("span", { title: label }, label),
      canvas(axis, 20, nullLine(axis, 20), intervalMark(axis, observed, 6), intervalMark(axis, corrected, 14),
        Number.isNaN(corrected.lower) && svg("text", { x: axis.width, y: 14, style: "text-anchor:end" }, "impossible")))),
      html("div", { class: "tree" }, html("span"), axisLabels(axis)));
  }

  function update() {
    const chosen = sliders.map((slider) => Number(slider.value)), [limits, verdict, impossible] = grid.points[pointAt(chosen)];
    grid.axes.forEach((axis, i) => {
      values[i].textContent = axis.labels[chosen[i]];
      sliders[i].setAttribute("aria-valuetext", axis.labels[chosen[i]]);
      tracks[i].replaceChildren(track(i, chosen));
    });
    result.replaceChildren(...(impossible
      ? [html("b", {}, "Impossible"), `: these values cannot have produced the data of ${impossible} of the studies.`]
      : [`Pooled ${DATA.measures[grid.measure].toLowerCase()} `, html("b", {}, interval(gridRow(limits))), html("br"), `The interval ${TEXT[verdict]}.`]));
    drawForest(pointAt(chosen));
  }

  new ResizeObserver(update).observe(place.firstChild);
  update();
}

for (const place of document.querySelectorAll("[data-grid]")) whatIf(place, DATA.grids[place.dataset.grid]);
