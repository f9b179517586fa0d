// What a browser keeps of one person's part in one study.

import { settings } from "./view.js";

/** Where storage is blocked or full, the tab's history entry still outlives a reload. */
const spare = settings.rehearsal ? {} : { ...history.state };

function read(key) {
  if (key in spare || settings.rehearsal) return spare[key] ?? null;
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

function write(key, value) {
  if (settings.rehearsal) spare[key] = value;
  else if (key in spare || !store(key, value)) {
    spare[key] = value;
    try {
      history.replaceState(spare, "");
    } catch {
      // Some browsers ration these calls, and the next one saves everything.
    }
  }
}

function store(key, value) {
  try {
    if (value === null) localStorage.removeItem(key);
    else localStorage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/**
 * Holds `joining` (the key of a request to join), `token`, `question` (with what was typed),
 * `answer` and `reply` (until the server has them), `drafts` (of a survey), `seen` (the last sign
 * of life) and `left` (when a tab last closed).
 * Each participant and role has their own.
 */
export class Memory {
  constructor({ session, invite, identity, study }) {
    // A link whose invite has been replaced no longer tells its role.
    this.roleKey = JSON.stringify(["firstmover", session, invite]);
    this.role = study ? study.role : read(this.roleKey);
    this.owner = ["firstmover", session, this.role, identity.participant ?? null];
  }

  #key(name) {
    return JSON.stringify([...this.owner, name]);
  }

  get(name) {
    return read(this.#key(name));
  }

  set(name, value) {
    write(this.#key(name), value);
  }

  /** Whether this browser joined that session, for the same participant and role. */
  hasJoined(session) {
    return Boolean(read(JSON.stringify(["firstmover", session, ...this.owner.slice(2), "token"])));
  }

  rememberRole() {
    if (this.role) write(this.roleKey, this.role);
  }

  /** Calls back when another tab changes it. */
  watch(name, callback) {
    addEventListener("storage", (event) => {
      if (event.key === this.#key(name)) callback();
    });
  }
}
