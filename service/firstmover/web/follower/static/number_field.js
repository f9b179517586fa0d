// A number: a box to type in, and perhaps a slider that writes into it.

import { decimalsOf, exact, readings, tidy, withUnit, writesDecimalPoint } from "./numbers.js";
import { say } from "./view.js";

export class NumberField {
  /** The value behind the text, when a slider or a choice wrote it. */
  #meant = null;

  constructor(element, variable, { onEdit, onChoice }) {
    Object.assign(this, { variable, onEdit, onChoice });
    this.box = element.querySelector("[type=text]");
    this.slider = element.querySelector("[type=range]");
    this.error = element.querySelector(".error");
    this.choices = element.querySelector(".choices");
    element.querySelector(".hint").append(this.#hint());
    this.box.addEventListener("input", () => {
      this.restore({ text: this.box.value, meant: null });
      onEdit();
    });
    if (!this.slider) return;
    const [low, high] = element.querySelectorAll(".ends bdi");
    low.textContent = withUnit(exact(variable.lower), variable.unit);
    high.textContent = withUnit(exact(variable.upper), variable.unit);
    // A press where the hidden thumb happens to lie moves nothing, and so is not an input.
    for (const event of ["input", "click"]) {
      this.slider.addEventListener(event, () => this.#slide());
    }
  }

  get draft() {
    return { text: this.box.value, meant: this.#meant };
  }

  restore({ text, meant } = { text: "", meant: null }) {
    if (this.box.value !== text) this.box.value = text;
    this.#meant = meant;
    this.complain("");
    if (!this.slider) return;
    const value = this.peek()?.[0] ?? null;
    this.slider.value = value ?? (this.variable.lower + this.variable.upper) / 2;
    this.#showThumb(value);
  }

  lock(isLocked) {
    // Unlike a disabled box, a read-only one keeps the focus for the next question.
    this.box.readOnly = isLocked;
    if (this.slider) this.slider.disabled = isLocked;
  }

  focus(options) {
    (this.slider && !this.box.value ? this.slider : this.box).focus(options);
  }

  /** Its part of y as it stands, or null. */
  peek() {
    const values = this.#readings();
    return values.length === 1 && !this.#fault(values[0]) ? values : null;
  }

  /** Its part of y, or null after saying beside the field what is wrong. */
  read() {
    const values = this.#readings();
    const faults = values.map((value) => this.#fault(value));
    if (!values.length) this.complain(say(this.box.value.trim() ? "not_a_number" : "required"));
    else if (faults.every(Boolean)) this.complain(faults[0]);
    else if (values.length === 1) return values;
    else this.#askWhich(values);
    return null;
  }

  #readings() {
    if (this.#meant !== null) return [this.#meant];
    const values = readings(this.box.value, this.variable.unit);
    // Where a point is the decimal mark 3.142 is plain, but 1.500 still looks like thousands.
    const isPlain = writesDecimalPoint() && /\.\d\d[1-9]/.test(this.box.value);
    return values.length === 2 && isPlain ? values.slice(1) : values;
  }

  #fault(value) {
    const { lower, upper, step, kind } = this.variable;
    if (lower !== null && value < lower) return say("too_low", { lower: exact(lower) });
    if (upper !== null && value > upper) return say("too_high", { upper: exact(upper) });
    if (kind === "count" && !Number.isInteger(value)) return say("not_whole");
    if (!step) return null;
    const nearest = this.#onStep(value, step, lower ?? 0);
    const slack = Math.max(step * 1e-9, Math.abs(value) * 1e-14);
    return Math.abs(value - nearest) > slack ? say("off_step", { nearest: exact(nearest) }) : null;
  }

  #onStep(value, step, origin) {
    const places = Math.min(Math.max(decimalsOf(step), decimalsOf(origin)), 100);
    const at = (steps) => tidy(Number((origin + steps * step).toFixed(places)));
    const steps = Math.round((value - origin) / step);
    return at(steps) > (this.variable.upper ?? Infinity) ? at(steps - 1) : at(steps);
  }

  #slide() {
    const { lower, upper, step } = this.variable;
    const position = this.slider.valueAsNumber;
    const grain = Number(`1e${Math.floor(Math.log10(upper - lower)) - 2}`);
    const near = step ? this.#onStep(position, step, lower) : this.#onStep(position, grain, 0);
    const value = position === upper && !step ? upper : Math.min(Math.max(near, lower), upper);
    this.box.value = exact(value, false);
    this.#meant = value;
    this.complain("");
    this.#showThumb(value);
    this.onEdit();
  }

  #showThumb(value) {
    const isEmpty = value === null;
    const text = isEmpty ? say("slider_empty") : withUnit(exact(value), this.variable.unit);
    this.slider.classList.toggle("empty", isEmpty);
    this.slider.setAttribute("aria-valuetext", text);
  }

  #askWhich([whole, decimal]) {
    this.complain(say("ambiguous", { typed: this.box.value.trim() }));
    for (const [word, value] of [["as_whole", whole], ["as_decimal", decimal]]) {
      const button = document.createElement("button");
      button.type = "button";
      button.dir = "auto";
      button.textContent = say(word, { value: exact(value, false) });
      button.onclick = (event) => {
        this.box.focus();
        // The choices appear under the pointer, where a double click would pick one unread.
        if (event.detail > 1) return;
        this.restore({ text: exact(value, false), meant: value });
        this.onEdit();
        this.onChoice();
      };
      this.choices.append(button);
    }
    this.choices.hidden = false;
  }

  complain(message) {
    this.error.textContent = message;
    this.box.setAttribute("aria-invalid", Boolean(message));
    this.choices.replaceChildren();
    this.choices.hidden = true;
  }

  #hint() {
    const { lower, upper, step } = this.variable;
    const bounds = { lower: exact(lower ?? 0), upper: exact(upper ?? 0) };
    const hints = [];
    if (this.slider) hints.push(say("slider_hint"));
    else {
      if (lower !== null) hints.push(say(upper === null ? "at_least" : "between", bounds));
      else if (upper !== null) hints.push(say("at_most", bounds));
      if (step === 1 && Number.isInteger(lower ?? 0)) hints.push(say("whole_number"));
      else if (step) hints.push(say("in_steps", { step: exact(step) }));
    }
    const hint = document.createElement("bdi");
    hint.textContent = hints.join(" · ");
    return hint;
  }
}
