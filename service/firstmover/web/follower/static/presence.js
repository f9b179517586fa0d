// Whether somebody is at the page. An abandoned tab must not hold up a round.

const IDLE_MS = 3 * 60_000;
const HIDDEN_IDLE_MS = 60_000;
const SIGNS_OF_LIFE = ["click", "input", "keydown", "mousemove", "touchmove", "wheel"];

export class Presence {
  #lastSeen = Date.now();

  constructor(onReturn) {
    const seen = () => {
      const wasAway = !this.isHere;
      this.#lastSeen = Date.now();
      if (wasAway) onReturn();
    };
    for (const event of SIGNS_OF_LIFE) addEventListener(event, seen, { capture: true, passive: true });
    document.addEventListener("visibilitychange", () => {
      if (document.hidden) return;
      this.#lastSeen = Date.now();
      onReturn();
    });
  }

  get isHere() {
    const limit = document.hidden ? HIDDEN_IDLE_MS : IDLE_MS;
    return !document.prerendering && Date.now() - this.#lastSeen < limit;
  }
}
