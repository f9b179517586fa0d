// Buttons that give a whole answer in one tap: Yes, No and "can't say". Each has its y in `data-y`.

/** Longer than a double tap, and shorter than reading a question. */
const REST_MS = 500;

export class Taps {
  #isLocked = false;
  #resting = null;

  constructor(form, onAnswer) {
    this.buttons = [...form.querySelectorAll("[data-y]")];
    for (const button of this.buttons) {
      button.addEventListener("click", (event) => {
        // `detail` counts the clicks of a double click, however slow its owner has set it to be.
        if (!this.#isReady || event.detail > 1) return;
        button.classList.add("sent");
        onAnswer(JSON.parse(button.dataset.y));
      });
    }
  }

  get #isReady() {
    return !this.#isLocked && this.#resting === null;
  }

  lock(isLocked) {
    this.#isLocked = isLocked;
    this.#show();
  }

  /** A new question appears under the finger, and must not take a tap meant for what was there. */
  rest() {
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => {
      this.#resting = null;
      this.#show();
    }, REST_MS);
    this.#show();
  }

  #show() {
    for (const button of this.buttons) {
      button.setAttribute("aria-disabled", !this.#isReady);
      if (!this.#isLocked) button.classList.remove("sent");
    }
  }
}
