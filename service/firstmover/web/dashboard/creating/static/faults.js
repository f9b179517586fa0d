// The faults that a form shows: named as people know the fields, and gone once they are mended.

import { byId } from "../everywhere.js";

/** The server names a field by its path in the spec. Its label is what a person knows it by. */
export function nameFaults() {
  for (const link of document.querySelectorAll("#faults a")) {
    const field = byId(link.parentElement.dataset.field);
    const names = [field?.closest("fieldset")?.firstElementChild, field?.labels[0]].filter(Boolean);
    if (names.length) link.textContent = names.map((name) => name.textContent).join(", ");
  }
}

/** `remaining` has the sentence for each field that is still at fault. None is added here. */
export function clearMended(remaining) {
  for (const item of document.querySelectorAll("#faults li")) {
    const { field: name } = item.dataset;
    const [field, note] = [byId(name), byId(`${name}-fault`)];
    if (Object.hasOwn(remaining, name)) {
      item.querySelector("span").textContent = remaining[name];
      if (note) note.textContent = remaining[name];
      continue;
    }
    item.remove();
    note?.remove();
    field?.removeAttribute("aria-invalid");
    field?.removeAttribute("aria-describedby");
    if (byId(`${name}-hint`)) field.setAttribute("aria-describedby", `${name}-hint`);
  }
  if (!document.querySelector("#faults li")) byId("faults")?.remove();
}
