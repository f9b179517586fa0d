// The live view. The server sends the panels that changed, and the charts fetch what they lack.

import { drawCourse, loadCourse } from "./course_plots.js";
import { byId, load, paced, replace, sleep } from "./everywhere.js";
import { chosenAxes } from "./plots.js";
import { showPayoff } from "./results/explore.js";
import { drawResponses } from "./response_plot.js";

const { address, home } = byId("view").dataset;
const RETRY_MS = 3000;

let stream = null;
let seen = {};
let points = null;
let fit = null;

const axesName = () => JSON.stringify(chosenAxes());
// A busy session gets fewer redraws, so that watching it does not slow it down.
const rest = (elapsed) => Math.min(Math.max(500, 4 * elapsed), 15000);

async function drawBoth() {
  if (points?.name !== axesName()) return;
  await drawResponses(points.data, fit?.name === points.name && fit.data);
}

/** `earlier` stays if the reader has chosen other axes meanwhile. */
async function fetchFor(chart, earlier) {
  const name = axesName();
  const data = await load(`${address}/charts/${chart}`, chosenAxes());
  return name === axesName() ? { name, data } : earlier();
}

async function showPoints() {
  points = await fetchFor("responses", () => points);
  await drawBoth();
}

async function showCurve() {
  fit = await fetchFor("curve", () => fit);
  await drawBoth();
}

async function showCourse() {
  const name = axesName();
  const course = await loadCourse(address);
  if (name === axesName()) await drawCourse(course);
}

const refresh = {
  seq: paced(showPoints, rest),
  round: paced(showCourse, rest),
  fit: paced(() => showPayoff().finally(showCurve), rest),
};

function receive({ data }) {
  const change = JSON.parse(data);
  for (const [name, html] of Object.entries(change.panels)) replace(byId(`panel-${name}`), html);
  for (const name in refresh) if (change[name] !== seen[name]) refresh[name]();
  seen = change;
  byId("offline").hidden = true;
}

async function recover() {
  byId("offline").hidden = false;
  stream.close();
  await sleep(RETRY_MS);
  const reply = await fetch(home, { redirect: "manual" }).catch(() => null);
  if (reply?.type === "opaqueredirect") location.reload(); // Signed out.
  else connect();
}

// A browser allows a server only six connections, so a hidden tab gives its own back.
function connect() {
  stream?.close();
  if (document.hidden) return;
  seen = {};
  stream = new EventSource(`${address}/events`);
  stream.addEventListener("message", receive);
  stream.addEventListener("error", recover);
  stream.addEventListener("deleted", () => {
    stream.close();
    location.replace(`${home}?done=deleted`);
  });
}

// What the reader asks for does not wait for a rest to end.
const atOnce = [showPoints, showCourse, showCurve].map((show) => paced(show));
const redraw = () => atOnce.forEach((show) => show());

byId("axes").addEventListener("change", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
document.addEventListener("visibilitychange", connect);
connect();
