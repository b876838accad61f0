"use strict";
// Elements, numbers and axes. Text only ever enters the page as text nodes.
const DATA = JSON.parse(document.getElementById("data").textContent);
const TEXT = DATA.texts;
const GREY = "#555", BLUE = "#0072b2", PALE = "#9ccbe8";

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat(4).filter((child) => child !== null && child !== false));
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const real = (value) => (value === null ? NaN : Number(value));
const cells = (stored) => stored.map((cell) => (Array.isArray(cell) ? TEXT[cell[0]] : cell));

function parseRow(stored) {
  const [model, measure, estimate, lower, upper, below, ess, status, flags, note] = cells(stored);
  const stopped = ["skipped", "failed"].includes(status);
  return {
    model, measure, status, note, stopped, flags: stopped ? [status] : flags.split(";").filter(Boolean),
    estimate: real(estimate), lower: real(lower), upper: real(upper), below: real(below), ess: real(ess),
  };
}

// A study's results: analysis → { rows, main, change }. A shrunken result has the change null.
function resultsOf(study) {
  study.parsed ??= new Map(study.results.map(([name, main, change, stored]) => {
    const rows = stored.map(parseRow);
    return [name, { rows, main: rows[main], change }];
  }));
  return study.parsed;
}

function number(value) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value), sign = value < 0 ? "−" : "";
  if (size === Infinity) return sign + "∞";
  if (size >= 1e6 || (size > 0 && size < 1e-4)) return sign + size.toExponential(1).replace("+", "");
  if (size >= 100) return sign + Math.round(size).toLocaleString("en");
  return sign + (size > 0 && size < 0.1 ? size.toPrecision(2) : size.toFixed(2));
}

function interval(row) {
  if (!row) return "–";
  if (Number.isNaN(row.lower)) return row.stopped ? row.status : "no estimate";
  const limits = `${number(row.lower)} to ${number(row.upper)}`;
  return Number.isNaN(row.estimate) ? limits : `${number(row.estimate)} (${limits})`;
}

function share(value) {
  if (Number.isNaN(value)) return "";
  return value < 0.001 ? "<0.1%" : value > 0.999 ? ">99.9%" : `${(100 * value).toFixed(1)}%`;
}

const flagBadges = (flags) => flags.map((flag) => [html("span", { class: "flag" }, flag), " "]);

// An axis that holds the null and the rows' intervals, up to a thousandfold either way.
function makeAxis(rows, isRatio, width) {
  const scaled = isRatio ? Math.log : (value) => value;
  const reach = isRatio ? Math.log(1000) : 1;
  const values = rows.flatMap((row) => [row.lower, row.upper]).map(scaled).filter(Number.isFinite);
  let low = Math.max(Math.min(0, ...values), -reach), high = Math.min(Math.max(0, ...values), reach);
  const margin = 0.06 * (high - low) || 0.5;
  low -= margin;
  high += margin;
  const along = (position) => (width * (Math.min(Math.max(position, low), high) - low)) / (high - low);
  return { width, low, high, scaled, along, isRatio, at: (value) => along(scaled(value)) };
}

function ticks(axis) {
  const decades = [-3, -2, -1, 0, 1, 2, 3].map((power) => 10 ** power);
  const times = (steps) => decades.flatMap((decade) => steps.map((step) => step * decade));
  const even = (step, centre) => Array.from({ length: 41 }, (_, i) => centre + (i - 20) * step);
  const choices = axis.isRatio
    ? [...[0.01, 0.05, 0.1, 0.2].map((step) => even(step, 1)), times([1, 1.5, 2, 3, 5, 7]), times([1, 2, 5]), decades, [0.01, 1, 100]]
    : [0.0001, 0.0005, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1].map((step) => even(step, 0));
  const inside = (list) => list.filter((value) => axis.scaled(value) >= axis.low && axis.scaled(value) <= axis.high);
  const roomy = (list) => list.every((value, i) => i === 0 || axis.at(value) - axis.at(list[i - 1]) > 38);
  const covering = (list) => inside(list).length < list.length && axis.scaled(list.at(-1)) > axis.high;
  const found = choices.find((list) => covering(list) && roomy(inside(list))) ?? choices.findLast((list) => roomy(inside(list)));
  return inside(found ?? [axis.isRatio ? 1 : 0]).map((value) => Number(value.toPrecision(6)));
}

const canvas = (axis, height, ...children) => svg("svg", { width: axis.width, height, "aria-hidden": "true" }, children);

function axisLabels(axis) {
  const marks = ticks(axis).map((value) => [
    svg("path", { d: `M${axis.at(value)} 15v5`, stroke: GREY }),
    svg("text", { x: axis.at(value), y: 11 }, String(Math.abs(value) < 1e-9 ? 0 : value).replace("-", "−")),
  ]);
  return canvas(axis, 20, marks, svg("path", { d: `M0 19.5H${axis.width}`, stroke: GREY }));
}

const nullLine = (axis, height) => svg("path", { d: `M${axis.along(0)} 0v${height}`, stroke: "#999", "stroke-dasharray": "3 2" });

// An interval at height y, with an arrow at an end that runs off the axis.
function intervalMark(axis, row, y) {
  if (!row || Number.isNaN(row.lower)) return [];
  const observed = row.model === "observed", colour = observed ? GREY : BLUE;
  const from = axis.at(row.lower), to = axis.at(row.upper), x = axis.at(row.estimate);
  const arrow = (at, back) => svg("path", { d: `M${at} ${y}l${back} -4v8z`, fill: colour });
  const point = () => observed
    ? svg("rect", { x: x - 3, y: y - 3, width: 6, height: 6, fill: "#fff", stroke: colour, "stroke-width": 1.5 })
    : svg("circle", { cx: x, cy: y, r: 3.5, fill: colour });
  return [
    svg("path", { d: `M${from} ${y}H${Math.max(to, from + 1)}`, stroke: colour, "stroke-width": DATA.models[row.model]?.is_range ? 6 : 1.5 }),
    axis.scaled(row.lower) < axis.low && arrow(-3, 8),
    axis.scaled(row.upper) > axis.high && arrow(axis.width + 3, -8),
    x > 0 && x < axis.width && point(),
  ];
}

function densityMark(axis, { start, end, heights: encoded }, base) {
  const heights = Array.from(atob(encoded), (letter) => letter.charCodeAt(0));
  const points = heights.map((height, i) =>
    `L${axis.along(start + ((i + 0.5) * (end - start)) / heights.length)} ${base - (height / 255) * (base - 2)}`);
  return svg("path", { d: `M${axis.along(start)} ${base}${points.join("")}L${axis.along(end)} ${base}z`, fill: PALE, opacity: 0.75 });
}

function plainTable(headers, rows, attributes = {}) {
  const cell = (value, i) => html("td", i ? { class: "number" } : {}, value);
  return html("div", { class: "wide" }, html("table", attributes,
    html("thead", {}, html("tr", {}, headers.map((header) => html("th", {}, header)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell))))));
}
