// Keeps the preview and the faults in step with the full form.

import { byId, paced, replace } from "../everywhere.js";
import { clearMended, nameFaults } from "./faults.js";

const form = byId("editor");
let shown = null;

const refresh = paced(
  async () => {
    const fields = [...new FormData(form)].filter(([, value]) => typeof value === "string");
    const body = new URLSearchParams(fields);
    if (byId("faults")) body.set("action", "check");
    const reply = await fetch(form.dataset.preview, { method: "POST", body });
    const { html, faults } = await reply.json();
    if (html !== shown) replace(byId("preview"), (shown = html));
    if (faults) clearMended(faults);
  },
  (elapsed) => Math.max(600, 2 * elapsed),
);

document.addEventListener("input", refresh);
nameFaults();
