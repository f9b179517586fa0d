// Whether somebody is at the page, in any tab. An abandoned one must not hold up a round.

const IDLE_MS = 3 * 60_000;
const SHARE_EVERY_MS = 5000;
const SIGNS_OF_LIFE = ["click", "input", "keydown", "mousemove", "touchmove", "wheel"];

export class Presence {
  #lastSeen = 0;
  #lastShared = 0;

  constructor(memory, onReturn) {
    this.memory = memory;
    this.#see();
    const onSign = () => {
      const wasAway = Date.now() - this.#lastSeen >= IDLE_MS;
      this.#see();
      if (wasAway) onReturn();
    };
    for (const event of SIGNS_OF_LIFE) {
      addEventListener(event, onSign, { capture: true, passive: true });
    }
    document.addEventListener("visibilitychange", () => {
      if (document.hidden) return;
      this.#see();
      onReturn();
    });
  }

  get lastSeen() {
    return Math.max(this.#lastSeen, this.memory.get("seen") ?? 0);
  }

  get isHere() {
    return !document.prerendering && Date.now() - this.lastSeen < IDLE_MS;
  }

  #see() {
    this.#lastSeen = Date.now();
    if (this.#lastSeen - this.#lastShared < SHARE_EVERY_MS) return;
    this.#lastShared = this.#lastSeen;
    this.memory.set("seen", this.#lastSeen);
  }
}
