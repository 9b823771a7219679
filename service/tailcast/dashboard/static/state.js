// Everything that the reader has chosen lives in the URL, so any view can be bookmarked and shared.

export const UNITS = {
  wind: { "m/s": 1, "km/h": 1 / 3.6, kt: 1852 / 3600, mph: 0.44704 },
  rain: { mm: 1, in: 25.4 },
};
export const VARIABLES = {
  wind_gust: { words: "gusts", limit: 20, top: 45, units: UNITS.wind },
  wind_speed: { words: "mean wind", limit: 12, top: 30, units: UNITS.wind },
  precipitation: { words: "rain", limit: 1, top: 20, units: UNITS.rain },
};

const among = (options, value) => (Object.hasOwn(options, value) ? value : Object.keys(options)[0]);

export function current() {
  const given = Object.fromEntries(new URLSearchParams(location.search));
  const variable = among(VARIABLES, given.variable);
  const units = among(VARIABLES[variable].units, given.units);
  const factor = VARIABLES[variable].units[units];
  const limit = Number(given.limit) > 0 ? Number(given.limit) : tidy(VARIABLES[variable].limit / factor);
  const window = /^[1-6]$/.test(given.window) ? Number(given.window) : 3;
  return { ...given, variable, units, factor, limit, window, utc: given.utc === "1" };
}

export const tidy = (value) => Number(value >= 10 ? value.toFixed(0) : value.toPrecision(2));

/** Return the address of this view with some changes; null removes a choice. */
export function address(changes) {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) query.delete(name);
    else query.set(name, value);
  }
  return `?${query}`;
}

export function change(changes) {
  history.replaceState(null, "", address(changes));
  dispatchEvent(new Event("popstate"));
}

/** Move to another view, leaving this one in the browser's history. */
export function go(href) {
  history.pushState(null, "", href);
  dispatchEvent(new Event("popstate"));
  scrollTo(0, 0);
}
