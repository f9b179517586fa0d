// A follower that needs only fetch: node follower.mjs "JOIN_URL"
const answer = ([price]) => [Math.max(0, 12 - price / 2)];

const link = new URL(process.argv[2]);
const session = link.origin + link.pathname.replace(/\/join\/(\w+)$/, "/v1/sessions/$1");

// Each of these requests is safe to repeat, so an outage loses no answer.
async function post(route, token, body, headers = {}) {
  for (let attempt = 0; ; attempt++) {
    let status, text, pause = Math.min(2 ** attempt / 4, 10);
    try {
      const reply = await fetch(`${session}/${route}`, {
        method: "POST",
        headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json", ...headers },
        body: JSON.stringify(body),
      });
      [status, text] = [reply.status, await reply.text()];
      pause = Number(reply.headers.get("Retry-After")) || pause;
    } catch (error) {
      console.error(`${link.origin}: ${error.message}; trying again`);
    }
    if (status < 300) return JSON.parse(text);
    const passing = [408, 429, 502, 503, 504].includes(status) || (status >= 520 && status <= 530);
    if (status && !passing) throw new Error(text);
    await new Promise((resolve) => setTimeout(resolve, 1000 * pause));
  }
}

const once = { "Idempotency-Key": crypto.randomUUID() };
const { token } = await post("followers", link.searchParams.get("invite"), {}, once);
let work = { probes: [] };
while (!work.done) {
  const responses = work.probes.map((probe) => ({ probe: probe.id, y: answer(probe.x) }));
  work = responses.length
    ? await post("responses", token, { responses, next: 1 })
    : await post("claims", token, { wait: 20 });
}
console.log(`Gave ${work.answers} answers.`);
