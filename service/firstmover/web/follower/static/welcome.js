// The instructions and the consent.

import { byId, say, show } from "./view.js";

/** Calls back when the person chooses to start, having agreed if there is anything to agree to. */
export function welcome(onStart) {
  const agree = byId("agree");
  byId("resume").onclick = onStart;
  byId("welcome").onsubmit = (event) => {
    event.preventDefault();
    if (!agree || agree.checked) return onStart();
    byId("agree-error").textContent = say("agree_first");
    agree.focus();
  };
  if (!agree) return;
  agree.onchange = () => byId("agree-error").replaceChildren();
  byId("decline").onclick = () => show("declined");
  byId("reconsider").onclick = () => {
    show("welcome");
    agree.focus({ preventScroll: true });
  };
}
