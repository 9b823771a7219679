// Numbers and times as a reader would say them.

import { VARIABLES } from "./state.js";

export const STALE_SECONDS = 2 * 3600;
export const HOUR = 3600e3;

/** A forecast is never certain, so it never reads as 0% or 100%. */
export const percent = (chance) => (chance < 0.01 ? "<1%" : chance > 0.99 ? ">99%" : `${Math.round(100 * chance)}%`);

export const amount = (value, units) => (value == null ? "–" : value.toFixed({ in: 2, mm: 1, "m/s": 1 }[units] ?? 0));

const zone = (state) => (state.utc ? { timeZone: "UTC" } : {});

export const clock = (time, state) =>
  new Date(time).toLocaleTimeString(undefined, { hour: "2-digit", minute: "2-digit", hourCycle: "h23", ...zone(state) });

export function moment(time, state) {
  const day = new Date(time).toLocaleDateString(undefined, { dateStyle: "medium", ...zone(state) });
  const utc = `${clock(time, { utc: true })} UTC`;
  return `${day}, ${state.utc || utc.startsWith(clock(time, state)) ? utc : `${clock(time, state)} (${utc})`}`;
}

export function age(seconds) {
  if (seconds < 90 * 60) return `${Math.max(0, Math.round(seconds / 60))}\u00a0min`;
  return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)}\u00a0h` : `${Math.round(seconds / 86400)} days`;
}

export const event = (state) => `${VARIABLES[state.variable].words} of ${state.limit} ${state.units} or more`;

export const span = (hours) => (hours === 1 ? "hour" : `${hours} hours`);

export const spoken = (name) => name.replaceAll("_", " ");
