// The charts by round: the cost, and the path of x.

import { byId, load } from "./everywhere.js";
import { axis, band, chosenAxes, draw, line, plain, scale, upright } from "./plots.js";

/** Whole numbers only, which Plotly keeps to by itself once there are enough of them. */
const roundAxis = (last) => axis("Round", last < 8 ? { dtick: 1 } : {});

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
  const traces = paths.map(({ title, log, rounds: x, values }, place) => {
    // Variables differ in their units, so each has a strip of its own.
    const [suffix, top] = [place ? place + 1 : "", 1 - place / paths.length];
    const domain = [top - 1 / paths.length, top - 0.07].map((edge) => Math.max(edge, 0));
    const nticks = paths.length > 2 ? 3 : 0;
    layout[`yaxis${suffix}`] = axis("", { domain, nticks, ...scale(log, values) });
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
