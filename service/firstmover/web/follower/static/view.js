// The page's screens, notices and words.

export const byId = (id) => document.getElementById(id);

/** What the server rendered into the page. */
export const settings = readSettings();
let title = document.title;

function readSettings() {
  return JSON.parse(byId("settings").textContent);
}

/** Take on another rendering of the page. */
export function replacePage(html) {
  const fresh = new DOMParser().parseFromString(html, "text/html");
  document.querySelector("main").replaceWith(fresh.querySelector("main"));
  const { study, phrases } = readSettings();
  Object.assign(settings, { study, phrases });
  title = fresh.title;
  flagTitle(false);
}

/** One of the page's words. A phrase is its text, with `[name]` for each placeholder. */
export function say(key, values = {}) {
  return settings.phrases[key]
    .map((part) => (typeof part === "string" ? part : values[part[0]]))
    .join("");
}

export function isShown(name) {
  return !byId(name).hidden;
}

export function show(name) {
  if (isShown(name)) return;
  const isFirst = isShown("loading");
  for (const screen of document.querySelectorAll("[data-screen]")) {
    screen.hidden = screen.id !== name;
  }
  scrollTo(0, 0);
  if (!isFirst) byId(name).querySelector("[tabindex='-1']")?.focus({ preventScroll: true });
}

function setNotice(id, key) {
  const text = key ? say(key) : "";
  // Writing the same text again would have a screen reader repeat it.
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).hidden = !key;
}

export const notify = (key) => setNotice("notice", key);
export const showConnection = (key) => setNotice("connection", key);

/** Tell someone who is in another tab that a question awaits. */
export function flagTitle(isFlagged) {
  document.title = isFlagged ? `● ${say("your_turn")} · ${title}` : title;
}
