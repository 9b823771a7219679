// The public API. A reply that has not changed is not sent again, but its forecasts go on ageing.

const kept = new Map();
const MOST_KEPT = 20;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export async function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const url = `${path}?${new URLSearchParams(given)}`;
  const known = kept.get(url);
  const headers = known ? { "If-None-Match": known.tag } : {};
  const reply = await fetch(url, { headers, cache: "no-store", signal: AbortSignal.timeout(30000) });
  if (reply.status === 304) return aged(known.body, (Date.now() - known.time) / 1000);
  if (!reply.ok) {
    const problem = await reply.json().catch(() => ({}));
    throw new Refusal(reply.status, problem.detail ?? `the server answered ${reply.status}`);
  }
  const body = await reply.json();
  if (reply.headers.has("ETag")) kept.set(url, { tag: reply.headers.get("ETag"), body, time: Date.now() });
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return body;
}

function aged(body, seconds) {
  if (body.nowcasts) return { ...body, nowcasts: body.nowcasts.map((each) => aged(each, seconds)) };
  return { ...body, age_seconds: body.age_seconds + seconds };
}
