// Radio buttons: yes or no, the options of a choice, or the points of a scale.

import { exact } from "./numbers.js";
import { say } from "./view.js";

export class OptionField {
  #isLocked = false;

  constructor(element, { kind, options }, { onEdit }) {
    Object.assign(this, { element, options });
    this.radios = [...element.querySelectorAll("[type=radio]")];
    this.error = element.querySelector(".error");
    if (kind === "scale") this.#writePoints();
    // Radio buttons cannot be read-only, and disabled ones would lose the focus.
    element.addEventListener("click", (event) => {
      if (this.#isLocked) event.preventDefault();
    });
    element.addEventListener("change", () => {
      this.complain("");
      onEdit();
    });
  }

  get #chosen() {
    return this.radios.find((radio) => radio.checked);
  }

  get draft() {
    return { text: this.#chosen?.value ?? "" };
  }

  restore({ text } = { text: "" }) {
    for (const radio of this.radios) radio.checked = radio.value === text;
    this.complain("");
  }

  lock(isLocked) {
    this.#isLocked = isLocked;
  }

  /** On the group until something is chosen, since a ring around the first would suggest it. */
  focus(options) {
    (this.#chosen ?? this.element).focus(options);
  }

  /** Its part of y as it stands, or null. */
  peek() {
    return this.#chosen ? this.options[this.#chosen.value].y : null;
  }

  /** Its part of y, or null after saying beside the field what is wrong. */
  read() {
    if (this.#chosen) return this.peek();
    this.complain(say("choose_one"));
    return null;
  }

  #writePoints() {
    const texts = this.options.map(({ y: [value] }) => exact(value));
    this.element.querySelectorAll("label bdi").forEach((slot, k) => (slot.textContent = texts[k]));
    this.element.style.setProperty("--digits", Math.max(...texts.map((text) => text.length)));
  }

  complain(message) {
    this.error.textContent = message;
    this.element.setAttribute("aria-invalid", Boolean(message));
  }
}
