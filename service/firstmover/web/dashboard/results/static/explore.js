// The payoff charts, the what-if sliders and the check of the model. The server draws them all.

import { byId, load, paced, replace } from "../everywhere.js";

const address = `${byId("view").dataset.address}/results`;

let sliders = "";
let chosen = null;
let touched = false;

const showOutcome = paced(async () => {
  const query = { x: chosen.x.join(), context: JSON.stringify(chosen.context) };
  const { html, values } = await load(`${address}/what-if`, query);
  replace(byId("tried"), html);
  for (const input of byId("controls").querySelectorAll("input")) {
    const { place, name } = input.dataset;
    const text = place ? values.x[place] : values.context[name];
    byId(`${input.id}-value`).textContent = input.ariaValueText = text;
  }
});

function reset() {
  replace(byId("sliders"), sliders);
  const { x, context } = byId("controls").dataset;
  chosen = { x: JSON.parse(x), context: JSON.parse(context) };
  touched = false;
  showOutcome();
}

const showCheck = paced(async () => {
  if (!byId("check").open) return;
  byId("checked").textContent = "Fitting the model again, with some answers hidden each time…";
  const failed = () => "The check could not be made. Close this and open it to try again.";
  replace(byId("checked"), await load(`${address}/check`).catch(failed));
});

/** A reader who has moved a slider keeps their place when new answers come. */
export async function showPayoff() {
  const found = await load(`${address}/payoff`);
  byId("explore").hidden = !found;
  if (!found) return;
  replace(byId("payoff"), found.charts);
  sliders = found.sliders;
  if (touched) showOutcome();
  else reset();
}

byId("sliders").addEventListener("input", ({ target }) => {
  const { place, name, log } = target.dataset;
  const value = target.type === "range" ? target.valueAsNumber : target.value;
  if (place) chosen.x[place] = log === undefined ? value : 10 ** value;
  else chosen.context[name] = value;
  touched = true;
  showOutcome();
});
byId("reset").addEventListener("click", reset);
byId("check").addEventListener("toggle", showCheck);
