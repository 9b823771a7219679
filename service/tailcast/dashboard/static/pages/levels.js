import { Refusal, get } from "../api.js";
import { axis, chart, line } from "../charts.js";
import { card, doubts, h, notice, table } from "../dom.js";
import { change } from "../state.js";
import { amount } from "../words.js";

export const steady = true; // the curves never change, and a refresh would clear what is being typed
const DURATIONS = [5, 10, 15, 30, 60, 120, 180, 240, 300, 360, 720, 1440];
const SHAPES = ["circle", "triangle", "rect", "rectRot", "crossRot", "star"];

const spelt = (minutes) => (minutes % 60 ? `${minutes}\u00a0min` : `${minutes / 60}\u00a0h`);

export async function render(state) {
  const intro = "How much rain comes once in 2 to 100 years. West and south are negative.";
  const top = [h("h1", {}, "Return levels"), h("p.quiet", {}, intro), question(state)];
  if (!state.latitude || !state.longitude) return { content: [...top, card(null, "Give a place, such as 45.42 and -75.70 for Ottawa.")] };
  try {
    return { content: [...top, ...(await answer(state))] };
  } catch (error) {
    if (!(error instanceof Refusal) || error.status >= 500) throw error;
    return { content: [...top, notice("warn", "No curves.", `The service says: ${error.message}.`)] };
  }
}

function question(state) {
  const number = (name, text, more) => h("label", {}, text, h("input", { id: name, name, type: "number", step: "any", value: state[name], ...more }));
  const choice = (name, text, options, chosen) =>
    h("label", {}, text, h("select", { id: name, name }, options.map(([value, words]) => h("option", { value, selected: `${value}` === chosen }, words))));
  const submit = (event) => {
    event.preventDefault();
    change(Object.fromEntries([...new FormData(event.target)].map(([name, value]) => [name, value || null])));
  };
  return h("form.place", { "aria-label": "The place", submit },
    number("latitude", "Latitude", { min: -90, max: 90, required: true }),
    number("longitude", "Longitude", { min: -180, max: 180, required: true }),
    number("altitude", "Altitude, m", { placeholder: "optional" }),
    number("amount", "An amount", { min: 0, placeholder: "optional" }),
    choice("rain", "Rain in", [["mm", "mm"], ["in", "inches"]], state.rain),
    choice("duration", "Falling within", DURATIONS.map((minutes) => [minutes, spelt(minutes)]), state.duration ?? "60"),
    h("button", { id: "show" }, "Show"),
  );
}

async function answer({ latitude, longitude, altitude, rain, amount: fallen, duration = 60 }) {
  const place = { latitude, longitude, altitude, units: rain };
  const [found, rated] = await Promise.all([get("v1/idf", place), fallen && get("v1/idf", { ...place, amount: fallen, duration })]);
  const { nearest_gauge: gauge, own_gauge: own, model, units } = found;
  const mark = rated?.amounts?.[0];
  const source = `Nearest gauge used: ${gauge.name ?? gauge.station}, ${Math.round(gauge.distance_km)} km. Model ${model.name} ${model.version}. ${found.notice} ${found.credit}`;
  return [
    doubts(found.ood),
    own && notice("warn", `The gauge here, ${own.name ?? own.station}, is left out.`, "These curves come from its neighbours; see its own record too."),
    mark && card(null, rarity(mark, units)),
    h("div.columns", {}, card("Intensity by duration", curves(found, mark)), card(`Depth, ${units.depth}`, depths(found))),
    h("p.legend", {}, source),
  ];
}

function rarity({ amount, duration_minutes, return_period, bound }, units) {
  const years = `${{ less_than: "<", more_than: ">" }[bound] ?? ""}${Math.round(return_period)} years`;
  return h("p.answer", {}, h("strong", {}, years), " ", h("span", {}, `is the return period of ${amount} ${units.depth} in ${spelt(duration_minutes)}.`));
}

function curves({ levels, units }, mark) {
  const periods = [...Map.groupBy(levels, (level) => level.return_period)];
  const datasets = periods.map(([years, curve], index) => {
    const points = curve.map((level) => ({ x: level.duration_minutes, y: level.intensity }));
    return line(`${years} years`, points, `period-${index}`, { pointStyle: SHAPES[index], pointRadius: 3.5 });
  });
  if (mark) {
    const point = { x: mark.duration_minutes, y: (60 * mark.amount) / mark.duration_minutes };
    datasets.unshift(line("The amount", [point], "ink", { pointRadius: 6 }));
  }
  const minutes = periods[0][1].map((level) => level.duration_minutes);
  const afterBuildTicks = (scale) => (scale.ticks = minutes.map((value) => ({ value })));
  const round = (value) => (/^[125]e/.test(value.toExponential()) ? value : null);
  const scales = {
    x: axis("Duration", { type: "logarithmic", min: minutes[0], max: minutes.at(-1), afterBuildTicks, ticks: { callback: spelt } }),
    y: axis(units.intensity, { type: "logarithmic", ticks: { callback: round, autoSkip: false } }),
  };
  const callbacks = { title: ([item]) => spelt(item.parsed.x) };
  const label = "Intensity against duration for each return period; the table has the depths";
  return chart(label, { data: { datasets }, options: { scales, plugins: { tooltip: { callbacks } } } }, ".tall");
}

function depths({ levels, units }) {
  const rows = [...Map.groupBy(levels, (level) => level.duration_minutes)];
  const headings = ["Duration", ...rows[0][1].map((level) => `${level.return_period}\u00a0yr`)];
  return table("Depth by duration and return period", headings, rows.map(([minutes, row]) => [spelt(minutes), ...row.map((level) => amount(level.depth, units.depth))]));
}
