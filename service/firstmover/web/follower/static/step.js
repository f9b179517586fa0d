// A survey, the quiz or an attention check on the screen. Only the server knows what is right.

import { NumberField } from "./number_field.js";
import { exact } from "./numbers.js";
import { OptionField } from "./option_field.js";
import { TextField } from "./text_field.js";
import { byId, say, show } from "./view.js";

const FIELDS = { number: NumberField, choice: OptionField, text: TextField };

export class StepForm {
  #items = [];
  #fields = [];
  #isLocked = false;

  constructor({ onEdit, onReply }) {
    Object.assign(this, { onEdit, onReply });
    byId("reply").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#submit();
    });
  }

  get drafts() {
    return this.#fields.map((field) => ({ ...field.draft, isMarked: Boolean(field.error.textContent) }));
  }

  /** `kept` is what was typed, at this try or at the last. */
  ask({ id, kind, items, tries_left: left }, kept) {
    const isRetry = items.some(({ wrong }) => wrong);
    const intro = kind === "quiz" ? (isRetry ? "quiz_again" : "quiz") : null;
    byId("step-title").textContent = say(`${kind}_title`);
    byId("step-text").textContent = intro ? say(intro, { tries: exact(left) }) : "";
    byId("step-text").className = isRetry ? "notice warn" : "muted";
    byId("items").replaceChildren();
    this.#items = items;
    this.#fields = items.map((item, place) => {
      const draft = kept?.drafts[place];
      const isCorrected = kept?.id === id && !draft.isMarked;
      return this.#add({ ...item, wrong: item.wrong && !isCorrected }, `item${place}`, draft);
    });
    this.lock(false);
    show("step");
    scrollTo(0, 0);
    byId("step-title").focus({ preventScroll: true });
  }

  lock(isLocked) {
    this.#isLocked = isLocked;
    for (const field of this.#fields) field.lock(isLocked);
    byId("send-reply").textContent = say(isLocked ? "sending" : "continue");
    byId("send-reply").setAttribute("aria-disabled", isLocked);
  }

  #add(item, id, draft) {
    const element = elementFor(item, id);
    byId("items").append(element);
    const options = item.options?.map((option) => ({ y: [option] }));
    const events = { onEdit: this.onEdit, onChoice: () => {} };
    const field = new FIELDS[item.type](element, { ...item, kind: item.type, options }, events);
    field.restore(draft);
    if (item.wrong) field.complain([say("wrong"), item.feedback].filter(Boolean).join(" "));
    return field;
  }

  #submit() {
    if (this.#isLocked) return;
    const isSkipped = (place) => this.#items[place].optional && !this.drafts[place].text.trim();
    const parts = this.#fields.map((field, place) => (isSkipped(place) ? [null] : field.read()));
    if (parts.includes(null)) return this.#fields[parts.indexOf(null)].focus();
    // Or a double click would spend the next try on an answer that is known to be wrong.
    const unchanged = this.#fields.find((field) => field.error.textContent);
    if (unchanged) return unchanged.focus();
    this.onReply(Object.fromEntries(this.#items.map(({ name }, k) => [name, parts[k][0]])));
  }
}

function elementFor({ type, text, optional, options, unit, lower }, id) {
  const element = byId(`item-${type}`).content.firstElementChild.cloneNode(true);
  for (const part of [element, ...element.querySelectorAll("*")]) {
    for (const attribute of part.attributes) attribute.value = attribute.value.replaceAll("ITEM", id);
    if (part.hasAttribute("aria-required")) part.setAttribute("aria-required", !optional);
  }
  element.querySelector("bdi").textContent = optional ? `${text} ${say("optional")}` : text;
  if (type === "number") {
    element.querySelector(".entry bdi").textContent = unit ?? "";
    if (lower !== null && lower >= 0) element.querySelector("input").inputMode = "decimal";
  }
  const blank = element.querySelector(".options label");
  blank?.replaceWith(
    ...options.map((option, place) => {
      const label = blank.cloneNode(true);
      label.querySelector("input").value = place;
      label.querySelector("bdi").textContent = option;
      return label;
    }),
  );
  return element;
}
