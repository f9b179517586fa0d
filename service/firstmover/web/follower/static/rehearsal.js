// The leader's try-out. The server judges each request as it would a follower's, and stores nothing.

import { settings } from "./view.js";

let state = {};

/** The address and options of the one request that stands for each of the page's. */
export function rehearsed(path, body) {
  const { address, csrf } = settings.rehearsal;
  const call = { role: settings.study.role ?? "", state, answer: body?.responses?.[0] };
  if (path === "/replies") call.reply = body;
  const form = new URLSearchParams({ csrf, call: JSON.stringify(call) });
  return [address, { method: "POST", body: form }];
}

/** What the real route would have replied. */
export function unpack(path, reply) {
  state = reply.state;
  if (path === "/followers") return { token: "rehearsal" };
  return path === "/bonus" ? reply.bonus : reply.work;
}
