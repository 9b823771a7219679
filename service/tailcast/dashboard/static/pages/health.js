import { get } from "../api.js";
import { card, h, table } from "../dom.js";
import { age, moment, spoken } from "../words.js";

export async function render(state) {
  const [{ feeds }, { models, provider }] = await Promise.all([get("v1/feeds"), get("v1/models")]);
  const feedRows = feeds.map((feed) => [
    feed.name,
    feed.status === "ok" ? "ok" : h(feed.status === "waiting" ? "span.badge" : "span.badge.bad", {}, feed.status),
    feed.age_seconds == null ? "–" : age(feed.age_seconds),
    [feed.last_error && `${moment(feed.last_error.time, state)}: ${feed.last_error.message}`, ...feed.notes].filter(Boolean).join(" ") || "–",
  ]);
  const modelRows = models.map(({ name, version, role, card: { outputs } }) => [name, role, version, Object.keys(outputs).map(spoken).join(", ")]);
  const noFeeds = "No worker has run, so data comes only from files and pushes. Start “tailcast worker” to poll feeds.";
  return {
    content: [
      h("div.bar", {}, h("h1", {}, "Health")),
      card("Feeds", feeds.length ? table("Feeds", ["Feed", "Status", "Age", "Last error and notes"], feedRows) : noFeeds),
      card("Models", table("Models", ["Model", "Role", "Version", "Forecasts"], modelRows), h("p.legend", {}, `Running on ${provider}.`)),
    ],
  };
}
