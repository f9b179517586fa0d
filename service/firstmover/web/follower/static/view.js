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
  const { brief, fields, phrases, decimals } = readSettings();
  Object.assign(settings, { brief, fields, phrases, decimals });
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

/** The last screen, for a follower who is done. */
export function showClosing({ status, answers, completion }) {
  if (!answers && !completion && ["finished", "failed"].includes(status)) return show("closed");
  byId("done-text").textContent = say(status === "failed" ? "stopped" : "done");
  if (completion?.code) {
    byId("code").textContent = completion.code;
    byId("completion").hidden = false;
    byId("copy").onclick = copyCode;
  }
  if (completion?.url) {
    byId("finish").href = completion.url;
    byId("finish").hidden = false;
  }
  show("done");
}

async function copyCode() {
  getSelection().selectAllChildren(byId("code"));
  // Only a page served over HTTPS has the clipboard's own interface.
  const copying = navigator.clipboard?.writeText(byId("code").textContent) ?? Promise.reject();
  const isCopied = await copying.then(() => true, () => document.execCommand("copy"));
  if (isCopied) byId("copy").textContent = say("copied");
}
