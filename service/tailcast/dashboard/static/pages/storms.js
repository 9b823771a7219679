import { get } from "../api.js";
import { FAN_LEVELS, axis, chart, fan, rule } from "../charts.js";
import { card, chance, doubts, h, table } from "../dom.js";
import { moment, percent } from "../words.js";

// The least wind of each class, in knots.
const CLASSES = { "Tropical storm": 34, "Category 1": 64, "Category 2": 83, "Category 3": 96, "Category 4": 113, "Category 5": 137 };

export async function render(state) {
  const { cyclones, notice } = await get("v1/cyclones", { quantile: FAN_LEVELS.join(), threshold: "64,96" });
  const none = card(null, "No storm was forecast in the last 18 hours. That is also so when NHC is not being polled: see Health.");
  const storms = cyclones.flatMap((each) => storm(each, state));
  return { content: [h("h1", {}, "Storms"), h("p.quiet", {}, notice), ...(storms.length ? storms : [none])] };
}

function storm(outlook, state) {
  const title = outlook.name ? `${outlook.name} (${outlook.storm})` : outlook.storm;
  const start = h("p.quiet", {}, `${outlook.start} kt at ${moment(outlook.issued, state)}`);
  return [
    doubts(outlook.ood),
    card(title, start, intensity(outlook)),
    h("div.columns", {}, card("Rapid intensification", rapid(outlook, title)), card("By lead", leads(outlook, title))),
  ];
}

function intensity({ start, leads }) {
  const at = (level) => [{ x: 0, y: start }, ...leads.map((lead) => ({ x: lead.lead_hours, y: lead.quantiles[FAN_LEVELS.indexOf(level)].value }))];
  const annotations = Object.entries(CLASSES).map(([name, knots]) => rule("y", knots, "quiet", name, "end"));
  const scales = { x: axis("Hours ahead", { min: 0, ticks: { stepSize: 12 } }), y: axis("kt", { min: 0, suggestedMax: 150, grid: { display: false } }) };
  const options = { scales, plugins: { annotation: { annotations, common: { drawTime: "beforeDatasetsDraw" } }, tooltip: { enabled: false } } };
  return chart("The storm's intensity over the categories; the table by lead has the figures", { data: { datasets: fan(at) }, options });
}

function rapid(outlook, title) {
  const rows = outlook.rapid_intensification.map(({ knots, hours, probability, nhc }) => [
    `${knots} kt in ${hours} h`,
    probability == null ? "–" : chance(probability),
    Object.entries(nhc).map(([aid, value]) => `${aid} ${percent(value)}`).join(", ") || "–",
  ]);
  return table(`Rapid intensification of ${title}`, ["Gain", "Chance", "NHC's aids"], rows);
}

function leads(outlook, title) {
  const rows = outlook.leads.map(({ lead_hours, quantiles, exceedances }) => [
    `${lead_hours}\u00a0h`,
    `${Math.round(quantiles[2].value)} (${Math.round(quantiles[0].value)}–${Math.round(quantiles[4].value)})`,
    ...exceedances.map(({ probability }) => chance(probability)),
  ]);
  return table(`${title} by lead`, ["Lead", "Median (90% range), kt", "Hurricane", "Major"], rows);
}
