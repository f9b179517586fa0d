// The live view. The server sends the panels that changed, and the charts fetch what they lack.

import { byId, load, paced, replace, sleep } from "./everywhere.js";
import { chosenAxes, drawCourse, drawResponses, loadCourse } from "./plots.js";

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
  byId("responses-note").textContent = points.data.partial ? "Only a part of the data is used." : "";
  await drawResponses(points.data, fit?.name === points.name && fit.data);
}

async function fetchFor(chart) {
  const name = axesName();
  return { name, data: await load(`${address}/charts/${chart}`, chosenAxes()) };
}

async function showPoints() {
  points = await fetchFor("responses");
  await drawBoth();
}

async function showCurve() {
  fit = await fetchFor("curve");
  await drawBoth();
}

const showCourse = async () => drawCourse(await loadCourse(address));
const refresh = {
  seq: paced(showPoints, rest),
  round: paced(showCourse, rest),
  fit: paced(showCurve, rest),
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
  const reply = await fetch(`${address}/settings`, { redirect: "manual" }).catch(() => null);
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

function redraw() {
  for (const show of [showPoints, showCourse, showCurve]) show().catch(console.warn);
}

byId("axes").addEventListener("change", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
document.addEventListener("visibilitychange", connect);
connect();
