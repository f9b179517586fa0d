// The values within the study's text: the leader's, and those computed from an answer.

import { compute } from "./compute.js";
import { amount, rounded, withUnit } from "./numbers.js";
import { byId, settings } from "./view.js";

const UNKNOWN = "…";

/** The leader's figures as they are shown, by which two probes look the same or differ. */
export function figures(x) {
  return x.map(shown).join("|");
}

/** Write each value within this element. Parts of y may be missing. */
export function fill(element, x, y) {
  for (const slot of element.querySelectorAll("[data-position], [data-program]")) {
    const text = figure(slot, x, y);
    // Writing the same text again would have a screen reader repeat it.
    if (slot.textContent !== text) slot.textContent = text;
  }
}

/** Show what the answer being considered would earn, once there is one. */
export function showPayoff(x, y) {
  if (!byId("payoff")) return;
  const isKnown = Number.isFinite(compute(settings.study.computed[0].program, x, y));
  fill(byId("payoff"), x, y);
  byId("payoff-known").hidden = !isKnown;
  byId("payoff-unknown").hidden = isKnown;
}

/** Show what came of an answer, or with none, stop showing it. */
export function showResult({ x, y } = {}) {
  if (!byId("result")) return;
  if (x && y) fill(byId("result"), x, y);
  byId("result").hidden = !(x && y);
}

function shown(value, position) {
  return rounded(value, settings.study.leader[position], settings.study.decimals[position]);
}

function figure(slot, x, y) {
  const { position, program } = slot.dataset;
  const source = position ? settings.study.leader[position] : settings.study.computed[program];
  const value = position ? x[position] : compute(source.program, x, y);
  if (!Number.isFinite(value)) return UNKNOWN;
  const { unit } = source;
  const before = slot.previousSibling?.textContent.trimEnd() ?? "";
  const after = slot.nextSibling?.textContent.trimStart() ?? "";
  const number = position ? shown(value, position) : amount(value, unit ?? before.at(-1));
  return unit && !namesUnit(before, after, unit) ? withUnit(number, unit) : number;
}

// The question's own text may give the unit, as in "£{price}" or "{hours} h".
function namesUnit(before, after, unit) {
  const isWord = /\p{L}$/u.test(unit);
  const follows = after.startsWith(unit) && !(isWord && /^\p{Ll}/u.test(after.slice(unit.length)));
  const precedes = before.endsWith(unit) && !(isWord && /\p{L}$/u.test(before.slice(0, -unit.length)));
  return follows || precedes;
}
