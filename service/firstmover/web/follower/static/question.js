// The question on the screen.

import { NumberField } from "./number_field.js";
import { exact, rounded, withUnit } from "./numbers.js";
import { OptionField } from "./option_field.js";
import { Taps } from "./taps.js";
import { byId, say, settings, show } from "./view.js";

const DOUBLE_CLICK_MS = 600;

export class QuestionForm {
  #isLocked = false;
  #lastSent = -Infinity;

  constructor({ onAnswer, onEdit = () => {} }) {
    const form = byId("answer");
    const events = { onEdit, onChoice: () => this.#submit() };
    this.onAnswer = onAnswer;
    this.fields = [...form.querySelectorAll(".field")].map((element, place) => {
      const field = settings.fields[place];
      return new (field.options.length ? OptionField : NumberField)(element, field, events);
    });
    this.taps = new Taps(form, onAnswer);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#submit();
    });
  }

  get drafts() {
    return this.fields.map((field) => field.draft);
  }

  get isTouched() {
    return this.drafts.some(({ text }) => text.trim());
  }

  ask({ x, answers, left, isRepeat, drafts }, { isAfterAnswer = false, takeFocus = true } = {}) {
    for (const slot of byId("situation").querySelectorAll("[data-position]")) {
      slot.textContent = figure(slot, x);
    }
    showProgress(answers, left);
    byId("saved").hidden = !isAfterAnswer;
    byId("same-again").hidden = !isRepeat;
    this.fields.forEach((field, position) => field.restore(drafts?.[position]));
    this.lock(false);
    this.taps.rest();
    show("question");
    for (const animation of byId("answer").getAnimations({ subtree: true })) {
      animation.currentTime = 0;
      animation.play();
    }
    if (!takeFocus) return;
    scrollTo(0, 0);
    this.focus({ preventScroll: true });
  }

  focus(options) {
    (this.fields[0] ?? byId("taps")).focus(options);
  }

  lock(isLocked) {
    this.#isLocked = isLocked;
    if (isLocked) byId("saved").hidden = true;
    for (const field of this.fields) field.lock(isLocked);
    this.taps.lock(isLocked);
    if (!byId("send")) return;
    byId("send").textContent = say(isLocked ? "sending" : "send");
    byId("send").setAttribute("aria-disabled", isLocked);
  }

  #submit() {
    // The second half of a double click may land on the next question.
    const isEcho = !this.isTouched && performance.now() - this.#lastSent < DOUBLE_CLICK_MS;
    if (this.#isLocked || isEcho) return;
    const parts = this.fields.map((field) => field.read());
    if (parts.includes(null)) return this.fields[parts.indexOf(null)].focus();
    // A choice's options need not be neighbours in y.
    const y = [];
    settings.fields.forEach(({ positions }, place) => {
      positions.forEach((position, part) => (y[position] = parts[place][part]));
    });
    this.#lastSent = performance.now();
    this.onAnswer(y);
  }
}

/** The figures as they are shown, by which two probes look the same or differ. */
export function figures(x) {
  return x.map((value, position) => shown(value, position)).join("|");
}

function shown(value, position) {
  return rounded(value, settings.brief.leader[position], settings.decimals?.[position]);
}

function figure(slot, x) {
  const position = Number(slot.dataset.position);
  const { unit } = settings.brief.leader[position];
  const before = slot.previousSibling?.textContent.trimEnd() ?? "";
  const after = slot.nextSibling?.textContent.trimStart() ?? "";
  const number = shown(x[position], position);
  return unit && !namesUnit(before, after, unit) ? withUnit(number, unit) : number;
}

// The question's own text may give the unit, as in "£{price}" or "{hours} h".
function namesUnit(before, after, unit) {
  const isWord = /\p{L}$/u.test(unit);
  const follows = after.startsWith(unit) && !(isWord && /^\p{Ll}/u.test(after.slice(unit.length)));
  const precedes = before.endsWith(unit) && !(isWord && /\p{L}$/u.test(before.slice(0, -unit.length)));
  return follows || precedes;
}

function showProgress(answers, left) {
  const isCounted = left !== null;
  const total = answers + Math.max(left, 1);
  const counts = { number: exact(answers + 1), total: exact(total) };
  byId("progress").textContent = say(isCounted ? "progress_of" : "progress", counts);
  Object.assign(byId("bar"), { hidden: !isCounted, max: total, value: answers });
}
