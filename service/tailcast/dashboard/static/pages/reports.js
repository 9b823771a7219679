import { get } from "../api.js";
import { card, h } from "../dom.js";

export async function render() {
  const { reports } = await get("v1/reports", { limit: 60 });
  const cards = reports.map(({ kind, first_day, last_day, verdict, id }) => {
    const [period, path] = [first_day === last_day ? first_day : `${first_day} to ${last_day}`, `v1/reports/${encodeURIComponent(id)}`];
    return card(`${period} (${kind})`, h("p", {}, verdict), h("a", { href: `${path}.html` }, "Read the report"), " · ", h("a", { href: path }, "JSON"));
  });
  const none = card(null, "There is none yet. The worker makes one after each day, week and month; “tailcast report --due” does so now.");
  return { content: [h("div.bar", {}, h("h1", {}, "Reports")), ...(cards.length ? cards : [none])] };
}
