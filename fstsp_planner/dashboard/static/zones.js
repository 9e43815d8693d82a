// The no-fly zones on the map.

export class Zones {
  shapes = [];
  #shapesOf = null;

  draw(pen, colour, zones, view) {
    if (this.#shapesOf !== zones) this.shapes = (this.#shapesOf = zones).map(shaped);
    pen.save();
    pen.translate(...view.toPixel([0, 0]));
    pen.scale(view.px_per_m, -view.px_per_m);
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: 1.2 / view.px_per_m });
    for (const { path, keep_inside } of this.shapes) {
      if (!keep_inside) Object.assign(pen, { globalAlpha: 0.13 }).fill(path, "evenodd");
      pen.setLineDash(keep_inside ? [7 / view.px_per_m, 5 / view.px_per_m] : []);
      Object.assign(pen, { globalAlpha: 0.7 }).stroke(path);
    }
    pen.restore();
  }

  tipAt(xy) {
    const pen = document.createElement("canvas").getContext("2d");
    return this.shapes
      .filter((zone) => !zone.keep_inside && pen.isPointInPath(zone.path, ...xy, "evenodd"))
      .map((zone) => `No-fly zone ${zone.name}`)
      .join("\n");
  }
}

/** Its name goes in the middle of the widest stretch of a few rows across it. */
function shaped({ name, keep_inside, rings }) {
  const path = new Path2D(rings.map((ring) => `M${ring.join("L")}Z`).join(""));
  const [south, north] = [Math.min, Math.max].map((pick) =>
    rings[0].reduce((y, p) => pick(y, p[1]), rings[0][0][1]),
  );
  const zone = { name, keep_inside, path, middle: rings[0][0], width_m: 0 };
  for (const y of keep_inside
    ? []
    : [0.5, 0.35, 0.65, 0.2, 0.8].map((share) => south + share * (north - south))) {
    const crossings = rings
      .flatMap((ring) =>
        ring.flatMap(([x1, y1], n) => {
          const [x0, y0] = ring.at(n - 1);
          return y0 > y !== y1 > y ? [x0 + ((x1 - x0) * (y - y0)) / (y1 - y0)] : [];
        }),
      )
      .sort((a, b) => a - b);
    for (let n = 0; n < crossings.length; n += 2) {
      const width_m = crossings[n + 1] - crossings[n];
      if (width_m > 1.2 * zone.width_m)
        Object.assign(zone, { width_m, middle: [crossings[n] + width_m / 2, y] });
    }
  }
  return zone;
}
