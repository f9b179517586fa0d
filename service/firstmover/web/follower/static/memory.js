// What a browser keeps of one person's part in one study.

/** Where storage is blocked or full, the tab's history entry still outlives a reload. */
const spare = { ...history.state };

function read(key) {
  if (key in spare) return spare[key];
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

function write(key, value) {
  if (key in spare || !store(key, value)) {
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
 * `answer` (until the server has it) and `seen` (the last sign of life).
 * Each participant and role has their own.
 */
export class Memory {
  constructor({ session, invite, identity, brief }) {
    // A link whose invite has been replaced no longer tells its role.
    this.roleKey = JSON.stringify(["firstmover", session, invite]);
    this.role = brief ? brief.role : read(this.roleKey);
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
