// Elements are built from nodes and never from markup, so a station's name can only be text.

import { percent } from "./words.js";

export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.className = classes.join(" ");
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(key, value);
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  element.append(...children.flat().filter((child) => child !== false && child != null));
  return element;
}

export const card = (title, ...children) => h("section.card", {}, title && h("h2", {}, title), ...children);

export const notice = (kind, title, ...rest) => h(`div.notice.${kind}`, {}, h("strong", {}, title), " ", ...rest);

export function table(label, headings, rows) {
  const heads = headings.map((cell) => (cell instanceof Node ? cell : h("th", { scope: "col" }, cell)));
  const body = rows.map((row) => h("tr", {}, row.map((cell) => h("td", {}, cell))));
  const whole = h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, body));
  return h("div.scroll", { tabindex: 0, role: "region", "aria-label": label }, whole);
}

export const RISKS = [0, 0.02, 0.1, 0.3, 0.6];
export const risk = (chance) => RISKS.findLastIndex((lowest) => chance >= lowest);
export const chance = (value) => h("span.chance", {}, h(`span.swatch.risk-${risk(value)}`), percent(value));

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function doubts(ood) {
  const reasons = ood.reasons.map((reason) => h("li", {}, reason.message));
  return ood.flag && notice("bad", "Do not rely on this forecast alone.", h("ul", {}, reasons));
}
