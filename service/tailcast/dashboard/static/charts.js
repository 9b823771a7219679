// Charts, in the page's colours. Each has a label, and a table beside it that says the same.

import { colour, h } from "./dom.js";

export function chart(label, config, size = "") {
  const canvas = h("canvas", { role: "img", "aria-label": label });
  const frame = h(`div.chart${size}`, {}, canvas);
  Object.assign(Chart.defaults, { color: colour("quiet"), borderColor: colour("line") });
  Chart.defaults.font.family = "system-ui, sans-serif";
  const labels = { usePointStyle: true, boxHeight: 8, filter: (item) => item.text };
  const plugins = { legend: { position: "bottom", labels, onClick: null }, ...config.options.plugins };
  frame.chart = new Chart(canvas, { ...config, options: { maintainAspectRatio: false, animation: false, ...config.options, plugins } });
  return frame;
}

export function destroyDetachedCharts() {
  for (const each of Object.values(Chart.instances)) if (!each.canvas.isConnected) each.destroy();
}

export const axis = (text, more = {}) => ({ type: "linear", title: { display: Boolean(text), text }, ...more });

export const line = (label, data, name, more = {}) => ({
  type: "line", label, data, borderColor: colour(name), backgroundColor: colour(name), borderWidth: 2, pointRadius: 2.5, ...more,
});

export const FAN_LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95];

/** Return the datasets of a fan. `at(level)` gives its points at one of FAN_LEVELS. */
export function fan(at) {
  const band = (label, low, high, opacity) => [
    { type: "line", label: "", data: at(low), borderWidth: 0, pointRadius: 0 },
    { type: "line", label, data: at(high), borderWidth: 0, pointRadius: 0, pointStyle: "rect", fill: "-1", backgroundColor: colour("accent") + opacity },
  ];
  return [line("Median", at(0.5), "accent", { pointRadius: 0, pointStyle: "line" }), ...band("50% range", 0.25, 0.75, "55"), ...band("90% range", 0.05, 0.95, "2a")];
}

export function rule(scaleID, value, name, content, position = "start") {
  const label = { display: true, content, position, color: colour(name), backgroundColor: colour("card"), padding: 3 };
  return { type: "line", scaleID, value, borderColor: colour(name), borderWidth: name === "limit" ? 2 : 1, borderDash: [6, 4], label };
}
