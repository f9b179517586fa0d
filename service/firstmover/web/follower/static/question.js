// The question on the screen.

import { fill, showPayoff } from "./figures.js";
import { NumberField } from "./number_field.js";
import { exact } from "./numbers.js";
import { OptionField } from "./option_field.js";
import { Taps } from "./taps.js";
import { byId, say, settings, show } from "./view.js";

const DOUBLE_CLICK_MS = 600;

export class QuestionForm {
  #x = [];
  #isLocked = false;
  #lastSent = -Infinity;

  constructor({ onAnswer, onEdit = () => {} }) {
    const form = byId("answer");
    const events = {
      onEdit: () => {
        this.#consider();
        onEdit();
      },
      onChoice: () => this.#submit(),
    };
    this.onAnswer = onAnswer;
    this.fields = [...form.querySelectorAll(".field")].map((element, place) => {
      const field = settings.study.fields[place];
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

  ask(question, { isAfterAnswer = false, takeFocus = true } = {}) {
    const { x, isRepeat, drafts } = question;
    this.#x = x;
    showProgress(question);
    byId("saved").hidden = !isAfterAnswer;
    byId("same-again").hidden = !isRepeat;
    this.fields.forEach((field, position) => field.restore(drafts?.[position]));
    this.#consider();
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

  /** Bring every value up to the answer as it stands. */
  #consider() {
    const y = assemble(this.fields.map((field) => field.peek()));
    fill(byId("situation"), this.#x, y);
    showPayoff(this.#x, y);
  }

  #submit() {
    // The second half of a double click may land on the next question.
    const isEcho = !this.isTouched && performance.now() - this.#lastSent < DOUBLE_CLICK_MS;
    if (this.#isLocked || isEcho) return;
    const parts = this.fields.map((field) => field.read());
    if (parts.includes(null)) return this.fields[parts.indexOf(null)].focus();
    this.#lastSent = performance.now();
    this.onAnswer(assemble(parts));
  }
}

/** A choice's options need not be neighbours in y. A field that has no answer leaves a gap. */
function assemble(parts) {
  const y = [];
  settings.study.fields.forEach(({ positions }, place) => {
    positions.forEach((position, part) => (y[position] = parts[place]?.[part]));
  });
  return y;
}

function showProgress({ answers, left = null, isPractice }) {
  const total = answers + Math.max(left, 1);
  const isCounted = left !== null && total > 1;
  const isSure = left <= 1 || total === settings.study.quota;
  const word = isCounted ? (isSure ? "progress_exact" : "progress_of") : "progress";
  const counts = () => ({ number: exact(answers + 1), total: exact(total) });
  byId("progress").textContent = isPractice ? say("practice") : say(word, counts());
  byId("practice-note").hidden = !isPractice;
  byId("bar").hidden = !isCounted;
  if (isCounted) Object.assign(byId("bar"), { max: total, value: answers });
}
