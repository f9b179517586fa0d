// The last screen: how a person's part ended, their code and their bonus.

import { exact } from "./numbers.js";
import { byId, say, settings, show } from "./view.js";

const SCREEN_FOR = { screened_out: "screened_out", timed_out: "timed_out", too_late: "closed" };
const IS_FRAMED = window.parent !== window;

/** For a follower who is done. */
export function showClosing({ status, answers, completion, outcome }) {
  const isUnasked = !answers && !completion && ["finished", "failed"].includes(status);
  byId("done-text").textContent = say(status === "failed" ? "stopped" : "done");
  showEnding(SCREEN_FOR[outcome] ?? (isUnasked ? "closed" : "done"), completion);
}

/** Any last screen, with the code that goes with it. */
export function showEnding(screen, completion) {
  byId(screen).append(byId("ending"));
  byId("ending").hidden = false;
  if (completion?.code) {
    byId("code").textContent = completion.code;
    byId("completion").hidden = false;
    byId("copy").onclick = copyCode;
  }
  if (completion?.url) {
    // A recruiter's site refuses to be shown in a frame.
    const target = IS_FRAMED ? "_blank" : "";
    Object.assign(byId("finish"), { href: completion.url, target, hidden: false });
  }
  byId("return").hidden = Boolean(screen === "done" || completion || !settings.identity.participant);
  show(screen);
  // Only the sites that the study names can be the parent.
  const ending = screen === "done" ? "finished" : screen;
  if (IS_FRAMED) parent.postMessage({ firstmover: ending, code: completion?.code ?? null }, "*");
}

export function showBonus({ amount, currency, drawn }) {
  const digits = amount.split(".")[1]?.length ?? 0;
  const style = { style: "currency", currency, minimumFractionDigits: digits };
  const money = new Intl.NumberFormat(document.documentElement.lang, style);
  byId("amount").textContent = money.format(amount);
  byId("drawn").textContent = drawn ? say("bonus_drawn", { number: exact(drawn) }) : "";
  byId("bonus").hidden = false;
}

async function copyCode() {
  getSelection().selectAllChildren(byId("code"));
  // Only a page served over HTTPS has the clipboard's own interface.
  const copying = navigator.clipboard?.writeText(byId("code").textContent) ?? Promise.reject();
  const isCopied = await copying.then(() => true, () => document.execCommand("copy"));
  if (isCopied) byId("copy").textContent = say("copied");
}
