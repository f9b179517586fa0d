// Requests to the server. Every one of them is safe to repeat.

import { rehearsed, unpack } from "./rehearsal.js";
import { settings, showConnection } from "./view.js";

const PATIENCE_SECONDS = 30;
const FIRST_RETRY_MS = 400;
const LAST_RETRY_MS = 5000;

/** The server's own, final no. Any other failure is worth another try. */
export class Refusal extends Error {
  constructor(status) {
    super(`refused with status ${status}`);
    this.status = status;
  }
}

async function request(url, options, signal, read) {
  const attempt = new AbortController();
  const abort = () => attempt.abort();
  const timer = setTimeout(abort, PATIENCE_SECONDS * 1000);
  signal?.addEventListener("abort", abort);
  try {
    return await read(await fetch(url, { ...options, signal: attempt.signal }));
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}

function call(path, options, body, signal) {
  const { rehearsal } = settings;
  const [url, sent] = rehearsal ? rehearsed(path, body) : [settings.api + path, options];
  return request(url, sent, signal, async (reply) => {
    if (reply.status === 204) return null;
    if (reply.ok) return rehearsal ? unpack(path, await reply.json()) : reply.json();
    // A proxy's or a captive portal's error page says nothing about the study.
    const isOurs = rehearsal || reply.headers.get("Content-Type") === "application/problem+json";
    const isFinal = isOurs && reply.status < 500 && reply.status !== 429;
    throw isFinal ? new Refusal(reply.status) : new Error(`status ${reply.status}`);
  });
}

export function get(path, token) {
  return call(path, { headers: { Authorization: `Bearer ${token}` } });
}

export function post(path, token, body, { signal, headers } = {}) {
  const options = {
    method: "POST",
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
  };
  return call(path, options, body, signal);
}

/** End this follower's leases after some seconds. The request outlives a tab that is closing. */
export function release(token, after = 0) {
  const headers = { Authorization: `Bearer ${token}` };
  return call(`/claims?after=${after}`, { method: "DELETE", headers, keepalive: true });
}

/** This page as the server renders it for a follower's token. */
export function fetchPage(token) {
  const options = { headers: { Authorization: `Bearer ${token}` } };
  return request(location.pathname, options, null, async (reply) => {
    const html = await reply.text();
    if (!html.includes('id="settings"')) throw new Error(`status ${reply.status}`);
    if (!reply.ok) throw new Refusal(reply.status);
    return html;
  });
}

export function sleep(ms, signal) {
  return new Promise((resolve) => {
    if (signal?.aborted) resolve();
    setTimeout(resolve, ms);
    signal?.addEventListener("abort", resolve);
  });
}

/** Spread out, so that a crowd does not return to a restarted server all at once. */
export function retryDelay(failures) {
  return Math.min(FIRST_RETRY_MS * 2 ** failures, LAST_RETRY_MS) * (0.5 + Math.random() / 2);
}

/** Repeat a request until the server grants or refuses it. */
export async function persist(attempt) {
  try {
    for (let failures = 0; ; failures += 1) {
      try {
        return await attempt();
      } catch (error) {
        if (error instanceof Refusal) throw error;
        showConnection("offline");
        await sleep(retryDelay(failures));
      }
    }
  } finally {
    showConnection(null);
  }
}
