// The chart of responses along one leader variable.

import { byId } from "./everywhere.js";
import { axis, band, colour, draw, line, scale, upright } from "./plots.js";

const brief = (value) => Number(value.toPrecision(6));
const opacity = (nearness) => 0.25 + 0.75 * nearness;

/** Each point is [x, y, nearness, followers, size]. Equal ones, or a mean, make a larger dot. */
function dots(name, points, shade, symbol) {
  const stacks = new Map();
  for (const [x, y, nearness, followers, size] of points) {
    const stack = stacks.get(`${x} ${y}`) ?? { x, y, nearness, followers, count: 0 };
    stack.count += size;
    stack.nearness = Math.max(stack.nearness, nearness);
    stacks.set(`${x} ${y}`, stack);
  }
  const each = (pick) => [...stacks.values()].map(pick);
  const [size, strength] = stacks.size > 200 ? [5, 0.3] : [8, 0.75];
  const counts = each(({ count }) => count);
  const least = Math.min(...counts);
  const growth = Math.min(0.5, 2.5 / Math.sqrt(Math.max(...counts) / least));
  return {
    name,
    x: each(({ x }) => x),
    y: each(({ y }) => y),
    text: each(({ count, followers }) =>
      count > 1 ? `${count.toLocaleString()} answers` : followers.map((id) => `#${id}`).join(", "),
    ),
    mode: "markers",
    cliponaxis: false,
    marker: {
      color: colour(shade),
      symbol,
      size: each(({ count }) => size * (1 + growth * (Math.sqrt(count / least) - 1))),
      opacity: each(({ nearness }) => (symbol === "x" ? 1 : strength * opacity(nearness))),
      line: { width: symbol === "circle-open" ? 1 : 0 },
    },
    hovertemplate: "%{x:.6~g}, %{y:.6~g} · %{text}<extra></extra>",
  };
}

function bars(name, shares, shade, symbol) {
  const each = (pick) => shares.map(pick);
  return {
    name,
    x: each(({ x }) => x),
    y: each(({ share }) => share),
    error_y: {
      array: each(({ share, high }) => high - share),
      arrayminus: each(({ share, low }) => share - low),
      color: `${colour("control")}${symbol === "circle-open" ? "55" : ""}`,
      thickness: 1.5,
      width: 0,
    },
    text: each(({ size, first_x: first, last_x: last }) => {
      const place = first === last ? brief(first) : `${brief(first)} to ${brief(last)}`;
      return `${size.toLocaleString()} at ${place}`;
    }),
    mode: "markers",
    cliponaxis: false,
    marker: { color: colour(shade), symbol, size: 8, opacity: each((s) => opacity(s.nearness)) },
    hovertemplate: "%{y:.3~%} of %{text}<extra></extra>",
  };
}

/** Along the bottom edge, on an axis of their own, since they have no y. */
function ticks(unanswered) {
  return {
    name: "No answer",
    x: unanswered.map(([x]) => x),
    y: unanswered.map(() => 0),
    text: unanswered.map(([, count]) => (count > 1 ? `, ${count} times` : "")),
    yaxis: "y2",
    mode: "markers",
    marker: { color: colour("bad"), symbol: "line-ns-open", size: 10, line: { width: 2 } },
    hovertemplate: "No answer at %{x:.6~g}%{text}<extra></extra>",
  };
}

function stepArrow([from, to], isLog) {
  // Unlike a shape, an annotation is placed on a log axis by its logarithm.
  const [ax, x] = isLog ? [Math.log10(from), Math.log10(to)] : [from, to];
  const ends = { ax, x, axref: "x", yref: "paper", y: 0.03, ay: 0 };
  return { ...ends, text: "", arrowhead: 2, arrowcolor: colour("good") };
}

export function drawResponses(responses, curve) {
  const { axes, log, shares, unanswered, flagged, others, best, step } = responses;
  const marks = (name, points = [], pooled, ...style) =>
    pooled ? bars(name, pooled, ...style) : dots(name, points, ...style);
  const traces = [
    marks("All rounds", others?.dots, others?.shares, "control", "circle-open"),
    marks("Earlier data", responses.earlier, shares.earlier, "warn", "diamond"),
    marks("Answers", responses.answers, shares.answers, "text", "circle"),
    dots("Flagged", flagged, "bad", "x"),
  ];
  const yFormat = shares.answers ? ".3~%" : ".6~g";
  if (curve) {
    const style = { mode: "lines", hovertemplate: `%{x:.6~g}, %{y:${yFormat}}<extra></extra>` };
    traces.unshift(...band(curve.x, curve.low, curve.high));
    traces.push(line("Fit", curve.x, curve.mean, "accent", style));
  }
  const percent = shares.answers ? { tickformat: ".3~%", rangemode: "tozero" } : {};
  const xs = [...traces.flatMap(({ x }) => x), ...unanswered.map(([x]) => x)];
  const layout = { xaxis: axis(axes[0], scale(log, xs)), yaxis: axis(axes[1], percent) };
  if (unanswered.length) {
    traces.push(ticks(unanswered));
    layout.yaxis.domain = [0.07, 1];
    layout.yaxis2 = { domain: [0, 0.06], range: [-1, 1], visible: false, fixedrange: true };
    layout.xaxis.anchor = "y2";
  }
  const marked = step?.[1] ?? best;
  layout.shapes = typeof marked === "number" ? [upright(marked)] : [];
  layout.annotations = step && step[0] !== step[1] ? [stepArrow(step, log)] : [];
  byId("responses-note").textContent = [
    shares.answers && "Each dot is the share of yes among nearby answers, with its 90% interval.",
    (responses.partial || responses.thinned) && "Only part of the data is shown.",
  ]
    .filter(Boolean)
    .join(" ");
  return draw("responses", traces, layout);
}
