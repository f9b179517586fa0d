// Sending the table in place keeps the chosen file for another try with other options.

import { byId } from "./everywhere.js";

const form = byId("upload");

function say(text, mood = "") {
  const note = Object.assign(document.createElement("p"), { textContent: text });
  note.className = `note ${mood}`;
  byId("outcome").replaceChildren(note);
}

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  say("Reading the table, and fitting the model to it…");
  try {
    const reply = await fetch(form.action, { method: "POST", body: new FormData(form) });
    if (reply.status === 413) return say("Nothing was stored. The file is too large.", "bad");
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const outcome = page.getElementById("outcome");
    if (!outcome) return form.submit(); // Some other page has the explanation.
    byId("outcome").replaceChildren(...outcome.childNodes);
    byId("options").open ||= !reply.ok;
  } catch {
    // A browser also refuses to send a file that has changed since it was chosen.
    say("The table could not be sent. Choose the file again: a repeat adds nothing twice.", "bad");
  }
});
