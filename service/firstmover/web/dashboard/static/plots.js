// What the charts share. Plotly reads some HTML in its labels, so users' text goes through `plain`.

import { byId } from "./everywhere.js";

const CONFIG = { displayModeBar: false, responsive: true, showTips: false };
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const LONGEST_TITLE = 44;

const ready = new Promise((resolve) => {
  if (window.Plotly) resolve();
  else byId("plotly").addEventListener("load", resolve);
});

export function plain(text, longest = LONGEST_TITLE) {
  const letters = [...text];
  const short = letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : text;
  return short.replace(/[&<>]/g, (sign) => ENTITIES[sign]);
}

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export const chosenAxes = () => ({ along: byId("along").value, response: byId("response").value });

export function axis(title, more = {}) {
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

/** Left alone, Plotly would crowd a narrow log axis with ticks, labelled by their first digits. */
export function scale(isLog, values) {
  if (!isLog) return { type: "linear" };
  const powers = values.filter((value) => value > 0).map(Math.log10);
  const decades = Math.max(...powers) - Math.min(...powers);
  const ticks = decades < 0.8 ? { nticks: 4 } : { dtick: decades < 2 ? "D2" : Math.ceil(decades / 5) };
  return { type: "log", tickformat: ",~g", ...ticks };
}

export async function draw(id, traces, layout) {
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

export function band(x, low, high) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const fill = { fill: "tonexty", fillcolor: `${colour("accent")}2e` };
  return [{ ...edge, y: low }, { ...edge, y: high, ...fill }];
}

export function line(name, x, y, shade, more = {}) {
  const mode = x.length > 40 ? "lines" : "lines+markers";
  const hovertemplate = "Round %{x}: %{y:.6~g}<extra></extra>";
  return { name, x, y, mode, line: { color: colour(shade), width: 2 }, hovertemplate, ...more };
}

export function upright(x) {
  const style = { color: colour("good"), width: 2, dash: "dot" };
  return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: style };
}
