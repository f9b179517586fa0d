// What every page of the dashboard does, and the helpers that its other scripts share.

const LOCAL = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export const byId = (id) => document.getElementById(id);
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    time.textContent = LOCAL.format(new Date(time.dateTime));
  }
}

/** Put in HTML that the server rendered, keeping the reader's focus, scrolling and open parts. */
export function replace(element, html) {
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  const before = [...element.querySelectorAll("details[id], .scroll")].map(
    ({ id, open, scrollLeft, scrollTop }) => [id, { open, scrollLeft, scrollTop }],
  );
  element.innerHTML = html;
  showLocalTimes(element);
  for (const [id, state] of before) Object.assign(byId(id) ?? {}, state);
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

/** The JSON at an address. 202 means that the server is still at work on it. */
export async function load(address, query = {}) {
  for (;;) {
    const reply = await fetch(`${address}?${new URLSearchParams(query)}`);
    if (reply.redirected) location.reload(); // Signed out.
    if (!reply.ok) throw new Error(`the server answered ${reply.status}`);
    if (reply.status !== 202) return reply.json();
  }
}

/** Runs `work` once at a time. Calls made meanwhile become one more run, after `rest(elapsed)`. */
export function paced(work, rest = () => 0) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      const began = performance.now();
      await work().catch(console.warn);
      await sleep(rest(performance.now() - began));
    }
    running = false;
  };
}

document.addEventListener("click", async ({ target }) => {
  if (!target.dataset?.copy) return;
  const field = byId(target.dataset.copy);
  field.select();
  // A page on plain http has no clipboard object.
  await navigator.clipboard?.writeText(field.value).catch(console.warn);
  if (!navigator.clipboard) document.execCommand("copy");
  target.textContent = "Copied";
  await sleep(2000);
  target.textContent = "Copy";
});

showLocalTimes(document);
// A reload must not announce the same news again.
const address = new URL(location);
if (address.searchParams.has("done")) {
  address.searchParams.delete("done");
  history.replaceState(null, "", address);
}
