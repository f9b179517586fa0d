// Shows what the answers set up as they are typed. It works in place, which keeps a chosen file.

import { byId, paced, replace } from "../everywhere.js";
import { clearMended, nameFaults } from "./faults.js";

const form = byId("editor");
let shown = null;
let newFile = false;
let checked = false;

/** The page that the server gives for the form as it stands. */
async function send(action) {
  const body = new FormData(form);
  body.set("action", action);
  const reply = await fetch(form.getAttribute("action"), { method: "POST", body });
  return new DOMParser().parseFromString(await reply.text(), "text/html");
}

function faultsOf(page) {
  const items = [...page.querySelectorAll("#faults li")];
  return Object.fromEntries(items.map((li) => [li.dataset.field, li.lastElementChild.textContent]));
}

function showPreview(page) {
  const html = page.getElementById("preview").innerHTML;
  if (html !== shown) replace(byId("preview"), (shown = html));
}

function showFileFault(text) {
  byId("file-fault")?.remove();
  if (!text) return;
  const note = { id: "file-fault", className: "fault", role: "alert", textContent: text };
  byId("file").after(Object.assign(document.createElement("p"), note));
}

const UNSENT = "The file could not be read. It may be over 16 MiB, or have changed: choose it again.";

const refresh = paced(
  async () => {
    const fresh = newFile;
    newFile = false;
    const page = await send("preview").catch(() => null);
    if (!page?.getElementById("preview")) return byId("file") && showFileFault(UNSENT);
    showPreview(page);
    clearMended(faultsOf(page));
    if (byId("file")) showFileFault(faultsOf(page).file);
    if (!fresh) return;
    // Nobody has seen these questions yet, so none of them is at fault.
    for (const note of page.querySelectorAll("#questions .fault")) note.remove();
    for (const field of page.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
    replace(byId("questions"), page.getElementById("questions").innerHTML);
  },
  (elapsed) => Math.max(400, 2 * elapsed),
);

form.addEventListener("input", ({ target }) => {
  newFile ||= target.type === "file";
  refresh();
});

// A page that came back with faults would have lost the file, so look for them first.
form.addEventListener("submit", async (event) => {
  if (!byId("file") || checked) return void (checked = false);
  event.preventDefault();
  const page = await send("preview").catch(() => null);
  if (!page?.getElementById("preview")) return showFileFault(UNSENT);
  if (page.getElementById("faults")) {
    for (const id of ["summary", "questions"]) replace(byId(id), page.getElementById(id).innerHTML);
    showFileFault(faultsOf(page).file);
    nameFaults();
    byId("faults").focus();
  } else if (event.submitter.value !== "check") {
    checked = true;
    form.requestSubmit(event.submitter);
  }
});

nameFaults();
