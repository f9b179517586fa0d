// The page's entry: who this is, and whether they have joined. Only a press of Start enrols.

import { fetchPage, persist, post } from "./api.js";
import { Memory } from "./memory.js";
import { Play } from "./play.js";
import { replacePage, settings, show } from "./view.js";
import { welcome } from "./welcome.js";

const SCREEN_FOR = { 403: "revoked", 404: "gone", 409: "full" };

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
    if (!settings.brief) replacePage(await persist(() => fetchPage(token)));
  } catch (refusal) {
    if (!refusal.status) throw refusal;
    memory.set("joining", null);
    return show(SCREEN_FOR[refusal.status] ?? "bad_link");
  }
  await new Play(token, memory).run();
}

if (settings.screen === "gone") show("gone");
else if (memory.get("token") || (settings.brief && memory.get("joining"))) begin();
else {
  if (settings.brief) welcome(begin);
  memory.watch("token", begin);
  show(settings.screen);
}
