// The trips on the map, coloured by ground speed, and the legend of those colours.

import { stroke } from "./canvas.js";
import { $, setText } from "./dom.js";

const RAMP = [
  [124, 62, 190],
  [52, 112, 205],
  [24, 160, 160],
  [96, 190, 80],
  [206, 200, 30],
];
const MANY_TRIPS = 24;

$("ramp").style.background = `linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;

export function drawRoutes(pen, model, view) {
  const { trips } = model.plan;
  const speeds = trips.flatMap((trip) => trip.track.map((part) => part[2]));
  const [slowest, fastest] = [Math.min, Math.max].map((pick) =>
    speeds.reduce((a, b) => pick(a, b), speeds[0]),
  );
  $("speeds").hidden = !speeds.length;
  if (!speeds.length) return;
  setText($("slowest"), slowest.toFixed(1));
  setText($("fastest"), `${fastest.toFixed(1)} m/s`);
  const styles =
    trips.length > MANY_TRIPS
      ? { flown: [0.04, 1], ahead: [0.16, 1], out: [0.8, 1.5] }
      : { flown: [0.14, 1.5], ahead: [0.6, 1.8], out: [1, 3.2] };
  for (const trip of trips) {
    const isChosen = model.isChosen(trip);
    const [alpha, width] =
      isChosen === null ? styles[model.phaseOf(trip)] : isChosen ? [1, 3] : [0.1, 1];
    pen.globalAlpha = alpha;
    let from = view.toPixel(trip.track.at(-1));
    for (const part of trip.track) {
      const to = view.toPixel(part);
      const colour = speedColour(fastest > slowest ? (part[2] - slowest) / (fastest - slowest) : 1);
      stroke(pen, colour, width, from, to);
      if (width > 1.5) arrowhead(pen, colour, width, from, to);
      from = to;
    }
  }
  pen.globalAlpha = 1;
}

function speedColour(share) {
  const along = share * (RAMP.length - 1);
  const low = Math.min(Math.floor(along), RAMP.length - 2);
  return `rgb(${RAMP[low].map((part, n) => Math.round(part + (along - low) * (RAMP[low + 1][n] - part)))})`;
}

function arrowhead(pen, colour, width, [x0, y0], [x1, y1]) {
  const length = Math.hypot(x1 - x0, y1 - y0);
  if (length < 50) return;
  const [dx, dy] = [x1 - x0, y1 - y0].map((step) => ((2 + width) * step) / length);
  const [x, y] = [x0 + 0.6 * (x1 - x0), y0 + 0.6 * (y1 - y0)]; // Off the middle: out and back both show.
  stroke(
    pen,
    colour,
    0.8 * width,
    [x - 1.4 * dx - dy, y - 1.4 * dy + dx],
    [x, y],
    [x - 1.4 * dx + dy, y - 1.4 * dy - dx],
  );
}
