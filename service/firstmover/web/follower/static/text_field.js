// Free text, in a survey.

import { say } from "./view.js";

export class TextField {
  constructor(element, _, { onEdit }) {
    this.box = element.querySelector("textarea");
    this.error = element.querySelector(".error");
    this.box.addEventListener("input", () => {
      this.complain("");
      onEdit();
    });
  }

  get draft() {
    return { text: this.box.value };
  }

  restore({ text } = { text: "" }) {
    this.box.value = text;
    this.complain("");
  }

  lock(isLocked) {
    this.box.readOnly = isLocked;
  }

  focus(options) {
    this.box.focus(options);
  }

  /** Its text, or null after saying beside the field that there is none. */
  read() {
    // The server cannot store a NUL, or half of a character that the limit on length cut in two.
    const text = this.box.value.replace(/[\0\p{Cs}]/gu, "").trim();
    if (text) return [text];
    this.complain(say("write_something"));
    return null;
  }

  complain(message) {
    this.error.textContent = message;
    this.box.setAttribute("aria-invalid", Boolean(message));
  }
}
