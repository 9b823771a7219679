// Shows the page that the URL names, and keeps it fresh.

import { Refusal } from "./api.js";
import { destroyDetachedCharts } from "./charts.js";
import { card, h, notice } from "./dom.js";
import * as health from "./pages/health.js";
import * as levels from "./pages/levels.js";
import * as reports from "./pages/reports.js";
import * as scores from "./pages/scores.js";
import * as station from "./pages/station.js";
import * as stations from "./pages/stations.js";
import * as storms from "./pages/storms.js";
import { VARIABLES, address, change, current, go, tidy } from "./state.js";

// A page has `render(state)`, and says how much of the `question` it uses. A `steady` one is drawn once.
const PAGES = { stations, station, storms, levels, scores, reports, health };
const MENU = { stations: "Stations", storms: "Storms", levels: "Return levels", scores: "Scores", reports: "Reports", health: "Health" };
const REFRESH_MS = 20000;

const [form, holder, trouble, utc] = ["question", "page", "trouble", "utc"].map((id) => document.getElementById(id));
let turn = 0;
let pressed = false;

async function show({ refreshing = false } = {}) {
  const [state, mine] = [current(), ++turn];
  const name = Object.hasOwn(PAGES, state.page) ? state.page : "stations";
  if (refreshing && PAGES[name].steady && !trouble.hasChildNodes()) return;
  if (!refreshing) showControls(name, state);
  try {
    const view = await PAGES[name].render(state);
    if (mine !== turn || (refreshing && pressed)) return;
    document.title = `${view.title ?? MENU[name]} · Tailcast`;
    trouble.replaceChildren();
    replace(view.content);
    await view.shown?.();
  } catch (error) {
    if (mine === turn) failed(error, state, refreshing);
  }
}

/** Swap the page's content, keeping the reader's focus and place in any table. */
function replace(content) {
  const { id, selectionStart } = document.activeElement;
  const scrolled = [...holder.querySelectorAll(".scroll")].map((each) => each.scrollTop);
  holder.replaceChildren(...content.filter(Boolean));
  holder.querySelectorAll(".scroll").forEach((each, index) => (each.scrollTop = scrolled[index] ?? 0));
  destroyDetachedCharts();
  const focused = id && holder.querySelector(`#${CSS.escape(id)}`);
  if (focused) focused.focus({ preventScroll: true });
  if (focused && selectionStart != null) focused.setSelectionRange(selectionStart, selectionStart);
}

function failed(error, state, refreshing) {
  if (error instanceof Refusal && error.status < 500) {
    const back = state.issued ? h("a", { href: address({ issued: null }) }, "Go to the latest forecast") : h("a", { href: "?" }, "Go to the stations");
    trouble.replaceChildren();
    return replace([h("div.bar", {}, h("h1", {}, "Nothing to show")), card(null, h("p", {}, `The service says: ${error.message}.`), back)]);
  }
  console.warn(error);
  if (!refreshing) replace([]); // what is there answers another question
  const rest = `${refreshing ? "What you see is not being updated. " : ""}Check the connection and the server; this page keeps trying.`;
  trouble.replaceChildren(notice("bad", "Tailcast does not answer.", rest));
}

function showControls(name, state) {
  const links = Object.entries(MENU).map(([page, text]) => {
    const here = page === name || (page === "stations" && name === "station");
    return h("a", { href: address({ page, id: null, issued: null }), "aria-current": here && "page" }, text);
  });
  document.querySelector("nav").replaceChildren(...links);
  form.hidden = !PAGES[name].question;
  for (const label of form.querySelectorAll("[data-for]")) label.hidden = PAGES[name].question !== "limit";
  form.units.replaceChildren(...Object.keys(VARIABLES[state.variable].units).map((unit) => h("option", {}, unit)));
  for (const field of form.elements) field.value = state[field.name];
  utc.checked = state.utc;
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", ({ target: { name, value } }) => {
  const state = current();
  if (name === "units") change({ units: value, limit: tidy((state.limit * state.factor) / VARIABLES[state.variable].units[value]) });
  else if (name === "variable") change({ variable: value, limit: null });
  else change({ [name]: value });
});
utc.addEventListener("change", () => change({ utc: utc.checked ? 1 : null }));
addEventListener("click", (event) => {
  const href = event.target.closest("a")?.getAttribute("href");
  if (!href?.startsWith("?") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(href);
});
for (const kind of ["pointerdown", "pointerup", "pointercancel"]) addEventListener(kind, () => (pressed = kind === "pointerdown"));
addEventListener("popstate", () => show());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => show());
const refresh = () => document.hidden || show({ refreshing: true });
document.addEventListener("visibilitychange", refresh);
setInterval(refresh, REFRESH_MS);
show();
