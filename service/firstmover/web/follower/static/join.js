// The page's entry: who this is, and whether they have joined. Only a press of Start enrols.

import { fetchPage, persist, post } from "./api.js";
import { showEnding } from "./closing.js";
import { Memory } from "./memory.js";
import { Play } from "./play.js";
import { replacePage, settings, show } from "./view.js";
import { welcome } from "./welcome.js";

const SCREEN_FOR = { 403: "revoked", 404: "gone", 409: "full" };
const ENDINGS = ["full", "closed", "took_part"];

const memory = new Memory(settings);
let hasBegun = false;

function randomKey() {
  return crypto.getRandomValues(new Uint32Array(5)).join("-");
}

async function join() {
  // Kept first, so that a reload or a second tab repeats this request and gets the same follower.
  const key = memory.get("joining") ?? randomKey();
  memory.set("joining", key);
  const options = { headers: { "Idempotency-Key": key } };
  const joined = await persist(() => post("/followers", settings.invite, settings.identity, options));
  memory.set("token", joined.token);
  return joined.token;
}

async function begin() {
  if (hasBegun) return;
  hasBegun = true;
  show("loading");
  let token;
  try {
    memory.rememberRole();
    token = memory.get("token") ?? (await join());
    if (!settings.study) replacePage(await persist(() => fetchPage(token)));
  } catch (refusal) {
    if (!refusal.status) throw refusal;
    memory.set("joining", null);
    // The code for latecomers is only in the page that the server gives them.
    if (refusal.status === 409 && settings.study?.hasLateCode) return location.reload();
    return arriveAt(SCREEN_FOR[refusal.status] ?? "bad_link");
  }
  await new Play(token, memory).run();
}

function arriveAt(screen) {
  if (ENDINGS.includes(screen)) showEnding(screen, settings.study.late);
  else show(screen);
}

if (settings.screen === "gone") show("gone");
else if (memory.get("token") || (settings.study && memory.get("joining"))) begin();
else {
  if (settings.study) welcome(begin);
  memory.watch("token", begin);
  const isKeptOut = settings.screen === "welcome" &&
    settings.study.keepOut.some((id) => memory.hasJoined(id));
  arriveAt(isKeptOut ? "took_part" : settings.screen);
}
