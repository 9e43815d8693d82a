// Web Mercator tiles, laid into the planner's frame of metres east and north.

const [RADIUS_M, FLATTENED] = [6378137, 0.00669437999014]; // WGS 84; the second is e².
const [RADIANS, TILE_PX, DEEPEST, MOST_KEPT, MOST_SHOWN] = [Math.PI / 180, 256, 19, 500, 150];

function fromCentre(latitude, longitude) {
  const normal_m = RADIUS_M / Math.sqrt(1 - FLATTENED * Math.sin(latitude) ** 2);
  const across_m = normal_m * Math.cos(latitude);
  return [
    across_m * Math.cos(longitude),
    across_m * Math.sin(longitude),
    normal_m * (1 - FLATTENED) * Math.sin(latitude),
  ];
}

/** A tile's corner on the tangent plane, which is within 5 m of the frame at 100 km. */
function cornerXy(origin, count, column, row) {
  const [latitude, longitude] = origin.map((degrees) => degrees * RADIANS);
  const [x, y, z] = fromCentre(
    Math.atan(Math.sinh(Math.PI * (1 - (2 * row) / count))),
    2 * Math.PI * (column / count - 0.5) - longitude,
  );
  const [x0, , z0] = fromCentre(latitude, 0);
  return [y, (z - z0) * Math.cos(latitude) - (x - x0) * Math.sin(latitude)];
}

export class Tiles {
  #images = new Map();

  constructor(onLoad) {
    this.onLoad = onLoad;
  }

  /** Returns whether any of the tiles in view failed to load. */
  draw(pen, url, origin, view) {
    const equator_m = 2 * Math.PI * RADIUS_M * Math.cos(origin[0] * RADIANS);
    const zoom = Math.min(Math.round(Math.log2((equator_m * view.px_per_m) / TILE_PX)), DEEPEST);
    if (zoom < 6) return false; // So far out, the frame is no longer flat.
    const count = 2 ** zoom;
    const tileAt = (pixel) => {
      const [x, y] = view.toMetres(pixel);
      let column = (origin[1] / 360 + 0.5) * count;
      let row = (0.5 - Math.asinh(Math.tan(origin[0] * RADIANS)) / (2 * Math.PI)) * count;
      for (let round = 0; round < 4; round++) {
        const [east, north] = cornerXy(origin, count, column, row);
        column += ((x - east) * count) / equator_m;
        row -= ((y - north) * count) / equator_m;
      }
      return [Math.floor(column), Math.floor(row)];
    };
    const [[west, north], [east, south]] = [
      tileAt([-20, -20]),
      tileAt([view.width + 20, view.height + 20]),
    ];
    if (!((east - west + 1) * (south - north + 1) <= MOST_SHOWN)) return false;
    let hasFailed = false;
    for (let row = Math.max(north, 0); row <= Math.min(south, count - 1); row++) {
      for (let column = west; column <= east; column++) {
        const fields = { "{z}": zoom, "{x}": (column + count) % count, "{y}": row };
        const image = this.#image(url.replace(/\{[zxy]\}/g, (field) => fields[field]));
        hasFailed ||= image.complete && !image.naturalWidth;
        if (!image.naturalWidth) continue;
        const corner = (right, down) =>
          view.toPixel(cornerXy(origin, count, column + right, row + down));
        const [[x, y], [xRight, yRight], [xDown, yDown]] = [
          corner(0, 0),
          corner(1, 0),
          corner(0, 1),
        ];
        pen.save();
        pen.transform(xRight - x, yRight - y, xDown - x, yDown - y, x, y);
        pen.drawImage(image, 0, 0, 1.003, 1.003); // The overlap hides the seams.
        pen.restore();
      }
    }
    return hasFailed;
  }

  #image(src) {
    const image =
      this.#images.get(src) ??
      Object.assign(new Image(), { onload: this.onLoad, onerror: this.onLoad, src });
    this.#images.delete(src);
    this.#images.set(src, image);
    if (this.#images.size > MOST_KEPT) this.#images.delete(this.#images.keys().next().value);
    return image;
  }
}
