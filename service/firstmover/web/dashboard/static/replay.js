// The replay. It fetches one round at a time, and skips those that a drag has already passed.

import { drawCourse, loadCourse } from "./course_plots.js";
import { byId, load, paced, replace } from "./everywhere.js";
import { chosenAxes } from "./plots.js";
import { drawResponses } from "./response_plot.js";

const { address, seq, backdrop } = byId("view").dataset;
const [scrubber, box, play] = ["scrubber", "round", "play"].map(byId);
const LAST = Number(scrubber.max);
const MOST_OTHERS = 200;
const FRAME_MS = 100;

let course = null;
let others = null;
let shown = null;
let timer = null;

const redraw = paced(async () => {
  if (shown) await drawResponses({ ...shown, others });
  if (course) await drawCourse(course, shown?.round);
}, (elapsed) => elapsed);

const fetchRound = paced(async () => {
  const query = { round: scrubber.value, ...chosenAxes() };
  const round = await load(`${address}/replay/round`, query).catch(() => null);
  byId("offline").hidden = round !== null;
  if (!round) return pause();
  shown = round;
  replace(byId("played"), round.html);
  byId("played").dataset.round = round.round;
  redraw();
  remember();
});

// Browsers limit how often the address may change.
const remember = paced(
  async () => history.replaceState(null, "", `?round=${shown.round}`),
  () => 500,
);

const fetchCourse = paced(async () => {
  course = await loadCourse(address);
  // Behind a round, the others keep the axes still. A gradient round is too small to show there.
  if (backdrop !== undefined) {
    const { answers, shares } = await load(`${address}/charts/responses`, chosenAxes());
    const stride = Math.ceil(answers.length / MOST_OTHERS);
    others = { dots: answers.filter((_, place) => place % stride === 0), shares: shares.answers };
  }
  redraw();
});

function go(index) {
  scrubber.value = index; // Which keeps it within the ends.
  box.value = scrubber.value;
  fetchRound();
}

function pause() {
  clearInterval(timer);
  timer = null;
  play.textContent = "Play";
}

function start() {
  if (scrubber.valueAsNumber === LAST) go(0);
  const speed = Number(byId("speed").value);
  const [first, began] = [scrubber.valueAsNumber, performance.now()];
  play.textContent = "Pause";
  timer = setInterval(() => {
    const index = first + Math.floor(((performance.now() - began) / 1000) * speed);
    if (index !== scrubber.valueAsNumber) go(index);
    if (index >= LAST) pause();
  }, FRAME_MS);
}

function jump(index) {
  pause();
  if (Number.isFinite(index)) go(index);
}

play.addEventListener("click", () => (timer ? pause() : start()));
scrubber.addEventListener("input", () => jump(scrubber.valueAsNumber));
box.addEventListener("change", () => jump(box.valueAsNumber));
byId("back").addEventListener("click", () => jump(scrubber.valueAsNumber - 1));
byId("forward").addEventListener("click", () => jump(scrubber.valueAsNumber + 1));
byId("player").addEventListener("submit", (event) => event.preventDefault());
byId("speed").addEventListener("change", () => timer && (pause(), start()));
byId("axes").addEventListener("change", () => (fetchRound(), fetchCourse()));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

// Verifying keeps the server busy, so the charts go first.
await Promise.all([fetchRound(), fetchCourse()]);
try {
  replace(byId("verdict"), await load(`${address}/replay/verdict`, { seq }));
} catch {
  byId("verdict").firstElementChild.textContent = "The check did not finish. Reload to try again.";
}
