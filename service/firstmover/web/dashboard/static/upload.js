// Previewing and sending the table in place, which keeps the chosen file between the two.

import { byId } from "./everywhere.js";

const form = byId("upload");
let latest = null;

function say(text, mood = "") {
  const note = Object.assign(document.createElement("p"), { textContent: text });
  note.className = `note ${mood}`;
  byId("outcome").replaceChildren(note);
}

async function send(action) {
  const body = new FormData(form);
  body.set("action", action);
  latest = body;
  say(action === "add" ? "Adding the rows, and fitting the model to them…" : "Reading the table…");
  try {
    const reply = await fetch(form.getAttribute("action"), { method: "POST", body });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    // A preview of other options must not vouch for these.
    if (latest !== body) return;
    if (reply.status === 413) return say("Nothing was stored. The file is too large.", "bad");
    const outcome = page.getElementById("outcome");
    if (!outcome) return explain(page);
    byId("outcome").replaceChildren(...outcome.childNodes);
    byId("options").open ||= page.getElementById("options")?.open;
  } catch {
    // A browser also refuses to send a file that has changed since it was chosen.
    say("The table could not be sent. Choose the file again: a repeat adds nothing twice.", "bad");
  }
}

/** The reply was another page: a refusal, the sign-in, or a proxy's own. */
function explain(page) {
  const problem = page.getElementById("problem")?.textContent;
  say(problem ?? "The table was not accepted. Reload this page, and try again.", "bad");
}

form?.addEventListener("submit", (event) => {
  event.preventDefault();
  // The button that adds the rows is about to go, and the focus must not go with it.
  if (event.submitter.value === "add") byId("outcome").focus();
  send(event.submitter.value);
});
// What is stored is always what was previewed.
form?.addEventListener("input", () => {
  latest = null;
  byId("outcome").replaceChildren();
});
form?.addEventListener("change", () => byId("file").files.length && send("preview"));
