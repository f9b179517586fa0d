// Keeps the preview in step with the form.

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
