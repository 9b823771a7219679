import { get } from "../api.js";
import { card, chance, h, table } from "../dom.js";
import { drawMap, mapElements } from "../map.js";
import { address, change, go } from "../state.js";
import { STALE_SECONDS, age, amount, event, moment, span } from "../words.js";

export const question = "limit";
const SHOWN = 200;
const PAGE = 5000;
const COLUMNS = { label: "Station", chance: "Chance", high: "1 in 10 above", age: "Age" };

export async function render(state) {
  const rows = await load(state);
  if (!rows.length) {
    const advice = "Add observations with “tailcast ingest FILE” and issue a forecast with “tailcast nowcast”, or start “tailcast worker”.";
    return { content: [h("h1", {}, "No stations yet"), card(null, advice)] };
  }
  const latest = Math.max(0, ...rows.map((row) => Date.parse(row.issued) || 0));
  const issued = latest ? `Issued ${moment(latest, state)}` : "Nothing has been issued yet: run “tailcast nowcast”.";
  const placed = rows.some((row) => row.latitude != null && row.longitude != null);
  const map = placed ? mapElements() : ["No station has a position. Add them with “--stations FILE” to see a map."];
  return {
    content: [
      h("h1", {}, `Chance of ${event(state)} in the next ${span(state.window)}`),
      h("p.quiet", {}, issued),
      h("div.columns", {}, card(null, ...map), card(null, ...list(rows, state))),
    ],
    shown: () => placed && drawMap(rows, (row) => go(link(row).href)),
  };
}

async function load({ variable, limit, units, window }) {
  const rows = [];
  for (let offset = 0, total = 1; offset < total; offset += PAGE) {
    const page = { limit: PAGE, offset };
    const asked = { variable, threshold: limit, units, window, quantile: 0.9, ...page };
    const [known, { nowcasts }] = await Promise.all([get("v1/stations", page), get("v1/nowcasts", asked)]);
    const byId = new Map(nowcasts.map((nowcast) => [nowcast.station.id, nowcast]));
    rows.push(...known.stations.map((station) => summary(station, byId.get(station.id))));
    total = known.total;
  }
  return rows;
}

function summary(station, nowcast) {
  const row = { ...station, label: station.name ?? station.id };
  const lead = nowcast?.forecasts[0]?.leads[0];
  if (!lead) return { ...row, warnings: ["no forecast"] };
  const warnings = [nowcast.age_seconds > STALE_SECONDS && "stale", nowcast.ood.flag && "flagged"].filter(Boolean);
  const figures = { chance: lead.exceedances[0].probability, high: lead.quantiles[0].value };
  return { ...row, ...figures, warnings, issued: nowcast.issued, age: nowcast.age_seconds };
}

const link = (row) => h("a", { href: address({ page: "station", id: row.id, issued: null }) }, row.label);

function list(rows, state) {
  const asked = state.sort?.replace("-", "");
  const [key, sign] = Object.hasOwn(COLUMNS, asked) ? [asked, state.sort.startsWith("-") ? -1 : 1] : ["chance", -1];
  const order = (a, b) => sign * (key === "label" ? a.label.localeCompare(b.label) : (a[key] ?? -1) - (b[key] ?? -1));
  const headings = Object.entries(COLUMNS).map(([name, text]) => {
    const down = name === key ? sign > 0 : name !== "label";
    const button = h("button", { id: `sort-${name}`, click: () => change({ sort: down ? `-${name}` : name }) }, text);
    return h("th", { scope: "col", "aria-sort": name === key && (sign > 0 ? "ascending" : "descending") }, button);
  });
  const holder = h("div");
  const fill = (text = "") => {
    const found = rows.filter((row) => `${row.label} ${row.id}`.toLowerCase().includes(text.toLowerCase())).sort(order);
    const cells = found.slice(0, SHOWN).map((row) => [
      [link(row), " ", ...row.warnings.map((warning) => h("span.badge.bad", {}, warning))],
      row.chance == null ? "–" : chance(row.chance),
      row.chance == null ? "–" : `${amount(row.high, state.units)}\u00a0${state.units}`,
      row.chance == null ? "–" : age(row.age),
    ]);
    const rest = found.length > SHOWN ? `The first ${SHOWN} of ${found.length}. Search or sort for the others.` : found.length ? "" : "No station matches.";
    holder.replaceChildren(table("Stations", headings, cells), h("p.legend", {}, rest));
  };
  const searched = ({ target }) => {
    history.replaceState(null, "", address({ search: target.value || null }));
    fill(target.value);
  };
  fill(state.search);
  return [h("input", { type: "search", id: "search", placeholder: "Find a station", "aria-label": "Find a station", value: state.search, input: searched }), holder];
}
