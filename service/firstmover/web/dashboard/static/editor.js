// Keeps the preview in step with the form, and names the fields at fault.

import { byId, paced, replace } from "./everywhere.js";

const form = byId("editor");
let shown = null;

const refresh = paced(
  async () => {
    const fields = [...new FormData(form)].filter(([, value]) => typeof value === "string");
    const body = new URLSearchParams(fields);
    const html = await (await fetch(form.dataset.preview, { method: "POST", body })).json();
    if (html !== shown) replace(byId("preview"), (shown = html));
  },
  (elapsed) => Math.max(600, 2 * elapsed),
);

document.addEventListener("input", refresh);

// The server names a field by its path in the spec. Its label is what a person knows it by.
for (const link of document.querySelectorAll("#faults a")) {
  const field = byId(link.textContent);
  const names = [field?.closest("fieldset")?.firstElementChild, field?.labels[0]].filter(Boolean);
  if (names.length) link.textContent = names.map((name) => name.textContent).join(", ");
}
