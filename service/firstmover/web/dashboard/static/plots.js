// The charts. Plotly reads some HTML in its labels, so users' text goes through `plain`.

import { byId, load } from "./everywhere.js";

const CONFIG = { displayModeBar: false, responsive: true, showTips: false };
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const LONGEST_TITLE = 44;

const ready = new Promise((resolve) => {
  if (window.Plotly) resolve();
  else byId("plotly").addEventListener("load", resolve);
});

function plain(text, longest = LONGEST_TITLE) {
  const letters = [...text];
  const short = letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : text;
  return short.replace(/[&<>]/g, (sign) => ENTITIES[sign]);
}

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export const chosenAxes = () => ({ along: byId("along").value, response: byId("response").value });

function axis(title, more = {}) {
  return {
    title: { text: plain(title), standoff: 8 },
    gridcolor: colour("line"),
    zeroline: false,
    automargin: true,
    exponentformat: "e",
    minexponent: 7,
    separatethousands: true,
    ...more,
  };
}

/** Whole numbers only, which Plotly keeps to by itself once there are enough of them. */
const roundAxis = (last) => axis("Round", last < 8 ? { dtick: 1 } : {});

async function draw(id, traces, layout) {
  await ready;
  const empty = traces.every((trace) => !trace.x.length);
  const nothing = {
    xaxis: { visible: false },
    yaxis: { visible: false },
    annotations: [{ text: "Nothing to show yet", showarrow: false, xref: "paper", yref: "paper" }],
  };
  const common = {
    font: { family: colour("font"), color: colour("muted"), size: 12 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    margin: { t: 8, r: 8, b: 40, l: 48 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    uirevision: JSON.stringify(chosenAxes()),
  };
  await Plotly.react(id, empty ? [] : traces, { ...common, ...(empty ? nothing : layout) }, CONFIG);
}

function band(x, low, high) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const fill = { fill: "tonexty", fillcolor: `${colour("accent")}2e` };
  return [{ ...edge, y: low }, { ...edge, y: high, ...fill }];
}

function line(name, x, y, shade, more = {}) {
  const mode = x.length > 40 ? "lines" : "lines+markers";
  const hovertemplate = "Round %{x}: %{y:.6~g}<extra></extra>";
  return { name, x, y, mode, line: { color: colour(shade), width: 2 }, hovertemplate, ...more };
}

function upright(x) {
  const style = { color: colour("good"), width: 2, dash: "dot" };
  return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: style };
}

/** Each point is [x, y, nearness to the curve's slice, followers]. Equal ones make a larger dot. */
function dots(name, points, shade, symbol) {
  const stacks = new Map();
  for (const [x, y, nearness, followers] of points) {
    const stack = stacks.get(`${x} ${y}`) ?? { x, y, nearness, followers, count: 0 };
    stack.count += 1;
    stack.nearness = Math.max(stack.nearness, nearness);
    stacks.set(`${x} ${y}`, stack);
  }
  const each = (pick) => [...stacks.values()].map(pick);
  const [size, strength] = stacks.size > 200 ? [5, 0.3] : [8, 0.75];
  const growth = Math.min(0.5, 2.5 / Math.sqrt(Math.max(...each(({ count }) => count))));
  return {
    name,
    x: each(({ x }) => x),
    y: each(({ y }) => y),
    text: each(({ count, followers }) =>
      count > 1 ? `${count} times` : followers.map((id) => `#${id}`).join(", "),
    ),
    mode: "markers",
    marker: {
      color: colour(shade),
      symbol,
      size: each(({ count }) => size * (1 + growth * (Math.sqrt(count) - 1))),
      opacity: each(({ nearness }) => (symbol === "x" ? 1 : strength * (0.25 + 0.75 * nearness))),
      line: { width: symbol === "circle-open" ? 1 : 0 },
    },
    hovertemplate: "%{x:.6~g}, %{y:.6~g} · %{text}<extra></extra>",
  };
}

export function drawResponses(responses, curve) {
  const { axes, answers, flagged, earlier = [], others = [], best, step } = responses;
  const traces = [
    dots("Other rounds", others, "control", "circle-open"),
    dots("Earlier data", earlier, "warn", "diamond"),
    dots("Answers", answers, "text", "circle"),
    dots("Flagged", flagged, "bad", "x"),
  ];
  if (curve) {
    const style = { mode: "lines", hovertemplate: "%{x:.6~g}, %{y:.6~g}<extra></extra>" };
    traces.unshift(...band(curve.x, curve.low, curve.high));
    traces.push(line("Fit", curve.x, curve.mean, "accent", style));
  }
  const layout = { xaxis: axis(axes[0]), yaxis: axis(axes[1]), shapes: [], annotations: [] };
  if (typeof best === "number") layout.shapes = [upright(best)];
  if (step) {
    layout.shapes = [upright(step[1])];
    const ends = { ax: step[0], x: step[1], axref: "x", yref: "paper", y: 0.03, ay: 0 };
    const arrow = { ...ends, text: "", arrowhead: 2, arrowcolor: colour("good") };
    if (step[0] !== step[1]) layout.annotations = [arrow];
  }
  return draw("responses", traces, layout);
}

export async function loadCourse(address) {
  const course = await load(`${address}/charts/course`, { along: chosenAxes().along });
  const thinned = course.stride > 1 ? `One round in ${course.stride} is drawn.` : "";
  byId("cost-note").textContent = byId("path-note").textContent = thinned;
  return course;
}

/** `marked` is a round to point out. */
export function drawCourse({ objective, rounds, cost, best, intervals, paths }, marked) {
  const shapes = marked === undefined ? [] : [upright(marked)];
  const last = rounds.at(-1) ?? 0;
  const predicts = best.some((value) => value !== null);
  const costs = [line("Played", rounds, cost, predicts ? "control" : "accent")];
  if (predicts) {
    const end = (side) => intervals.map((interval) => interval?.[side] ?? null);
    costs.unshift(...band(rounds, end(0), end(1)));
    costs.push(line("Recommended", rounds, best, "accent"));
  }
  const layout = { xaxis: roundAxis(last), shapes, showlegend: false, annotations: [] };
  const traces = paths.map(({ title, rounds: x, values }, place) => {
    // Variables differ in their units, so each has a strip of its own.
    const [suffix, top] = [place ? place + 1 : "", 1 - place / paths.length];
    const domain = [top - 1 / paths.length, top - 0.07].map((edge) => Math.max(edge, 0));
    layout[`yaxis${suffix}`] = axis("", { domain, nticks: paths.length > 2 ? 3 : 0 });
    layout.xaxis.anchor = `y${suffix}`;
    const corner = { xref: "paper", yref: "paper", x: 0, y: top, xanchor: "left", yanchor: "top" };
    layout.annotations.push({ ...corner, text: plain(title), showarrow: false, borderpad: 0 });
    return line("", rounds.length ? x : [], values, "accent", { yaxis: `y${suffix}` });
  });
  const costAxes = { xaxis: roundAxis(last), yaxis: axis(objective) };
  return Promise.all([
    draw("cost", costs, { ...costAxes, shapes, showlegend: predicts }),
    draw("path", traces, layout),
  ]);
}
