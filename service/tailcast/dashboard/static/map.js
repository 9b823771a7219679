// The map of stations. Its outlines ship with Tailcast, so it asks no tile server.

import { get } from "./api.js";
import { RISKS, colour, h, risk } from "./dom.js";
import { percent } from "./words.js";

const frame = h("div.map", { role: "region", "aria-label": "Map of the stations; the list has the same figures" });
let map, outlines, markers;

export function mapElements() {
  const range = (low, index) => (index ? `from ${100 * low}%` : `under ${100 * RISKS[1]}%`);
  const classes = RISKS.map((low, index) => h("span", {}, h(`span.swatch.risk-${index}`), range(low, index)));
  return [frame, h("p.legend", {}, classes, h("span", {}, h("span.swatch.doubt"), "stale, flagged or none"))];
}

/** Draw `rows` once the map is on the page. The view is fitted once, and then left to the reader. */
export async function drawMap(rows, open) {
  const placed = rows.filter((row) => row.latitude != null && row.longitude != null);
  if (!map) {
    map = L.map(frame, { preferCanvas: true, attributionControl: false, minZoom: 2, maxZoom: 11, scrollWheelZoom: false });
    map.fitBounds(placed.map((row) => [row.latitude, row.longitude]), { padding: [40, 40], maxZoom: 9 });
    map.createPane("outlines").style.zIndex = 300;
    L.control.scale({ imperial: false }).addTo(map);
    markers = L.layerGroup().addTo(map);
    outlines = get("static/vendor/countries-50m.json").then((world) =>
      L.geoJSON(unwrapped(topojson.feature(world, world.objects.countries)), { interactive: false, pane: "outlines" }).addTo(map),
    );
  }
  map.invalidateSize();
  markers.clearLayers();
  const few = placed.length <= 6;
  const [ink, fills] = [colour("ink"), RISKS.map((_, index) => colour(`risk-${index}`))];
  for (const row of placed.sort((a, b) => (a.chance ?? 0) - (b.chance ?? 0))) {
    const level = risk(row.chance ?? 0);
    const doubt = row.warnings.length ? { weight: 2, dashArray: "3 3" } : { weight: 1 };
    const text = [row.chance != null && percent(row.chance), ...row.warnings].filter(Boolean).join(", ");
    const radius = (placed.length > 300 ? 3 : 8) + level;
    L.circleMarker([row.latitude, row.longitude], { radius, color: ink, fillColor: fills[level], fillOpacity: row.chance == null ? 0 : 1, ...doubt })
      .bindTooltip(() => h("span", {}, few ? text : `${row.label}: ${text}`), { permanent: few, direction: "top", offset: [0, -radius] })
      .on("click", () => open(row))
      .addTo(markers);
  }
  (await outlines).setStyle({ color: colour("quiet"), opacity: 0.5, weight: 0.7, fillColor: colour("land"), fillOpacity: 1 });
}

/** Keep each outline on one side of the date line, or it would be drawn across the world. */
function unwrapped(countries) {
  for (const { geometry } of countries.features) {
    for (const ring of geometry.coordinates.flat(geometry.type === "Polygon" ? 0 : 1)) {
      for (let i = 1; i < ring.length; i++) ring[i][0] -= 360 * Math.round((ring[i][0] - ring[i - 1][0]) / 360);
    }
  }
  return countries;
}
