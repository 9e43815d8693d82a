// The map. What stands still is drawn on one canvas, and the drones on another above it.

import { cleared, disc, onGestures, stroke, theme } from "./canvas.js";
import { $, setText, showTip } from "./dom.js";
import { clipped, parcelTip } from "./format.js";
import { drawRoutes } from "./routes.js";
import { Tiles } from "./tiles.js";
import { View } from "./view.js";
import { Zones } from "./zones.js";

const [MOST_LABELS, MOST_DRONES_NAMED] = [60, 12];

export class MapView {
  view = new View();
  #isSteered = false; // Until the operator moves it, the view keeps everything in sight.
  #reach_px = 0; // Of a click. Among many stops it is short, to leave room for adding one.
  #zones = new Zones();
  #taken = []; // What labels must not cover.

  constructor(model, { redraw, choose, onPlace }) {
    this.model = model;
    this.tiles = new Tiles(redraw);
    const steer =
      (move) =>
      (...how) => {
        move(...how);
        this.#isSteered = true;
        redraw();
      };
    const zoom = steer((factor, at) => this.view.zoom(factor, at));
    onGestures($("air"), {
      drag: steer((right, down) => this.view.pan(right, down)),
      pinch: zoom,
      click: (at) => {
        const parcel = this.#parcelAt(at);
        if (parcel) choose({ id: parcel.id });
        else onPlace(this.view.toMetres(at));
      },
      hover: (at, event) => {
        const parcel = at && this.#parcelAt(at);
        $("air").style.cursor = parcel ? "pointer" : model.isLive ? "crosshair" : "grab";
        showTip(
          parcel ? parcelTip(model, parcel) : at && this.#zones.tipAt(this.view.toMetres(at)),
          event,
        );
      },
    });
    $("air").addEventListener("wheel", (event) => {
      event.preventDefault();
      zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), [
        event.offsetX,
        event.offsetY,
      ]);
    });
    $("zoom-in").onclick = () => zoom(1.6);
    $("zoom-out").onclick = () => zoom(1 / 1.6);
    $("fit").onclick = () => {
      this.#isSteered = false;
      this.#fit();
      redraw();
    };
    new ResizeObserver(redraw).observe($("map"));
  }

  reveal(xy) {
    if (!this.view.shows(this.view.toPixel(xy))) this.view.centre = xy;
  }

  /** Leaves the view as it is, for an operator who has begun to point at it. */
  hold() {
    this.#isSteered = true;
  }

  drawGround() {
    const { model, view } = this;
    const [pen, tones] = [cleared($("ground")), theme()];
    Object.assign(view, { width: $("ground").clientWidth, height: $("ground").clientHeight });
    const hint = model.isLive ? "Click the map to add a parcel" : "";
    setText($("map-note"), model.site.has_map ? hint : "A plan from a distance matrix has no map.");
    if (!model.site.has_map) return;
    if (!this.#isSteered) this.#fit();
    this.#drawBackground(pen, tones);
    this.#zones.draw(pen, tones.bad, model.site.zones, view);
    drawRoutes(pen, model, view);
    this.#drawStops(pen, tones);
    for (const { name, middle, width_m } of this.#zones.shapes) {
      if (name && width_m * view.px_per_m > 30)
        this.#label(pen, tones, name, view.toPixel(middle), tones.bad, 0);
    }
    const [speed_mps, from_deg] = model.site.wind;
    const arrow = "↓↙←↖↑↗→↘".at(Math.round(from_deg / 45) % 8);
    setText($("wind"), speed_mps ? `${arrow} wind ${+speed_mps.toFixed(1)} m/s` : "");
    setText($("scale"), view.step_m < 1000 ? `${view.step_m} m` : `${view.step_m / 1000} km`);
    $("scale").style.width = `${view.step_m * view.px_per_m}px`;
  }

  drawAir() {
    const { model, view } = this;
    const [pen, tones] = [cleared($("air")), theme()];
    const places = model.site.has_map
      ? model.plan.drones.map((drone) => [drone, model.placeOf(drone)])
      : [];
    const areNamed = places.filter(([, place]) => place.isOut).length <= MOST_DRONES_NAMED;
    for (const [drone, { xy, yaw, isOut, isSure }] of places) {
      const [[x, y], colour] = [view.toPixel(xy), model.colourOf(drone.name)];
      const size = isOut ? (areNamed ? 1 : 0.75) : 0.55;
      pen.save();
      pen.translate(x, y);
      pen.rotate(-yaw);
      pen.scale(size, size);
      disc(pen, [0, 0], 12, isSure ? colour : tones.card, isSure ? tones.card : colour, 2.5);
      pen.fillStyle = isSure ? "#fff" : colour;
      pen.fill(new Path2D("M8 0L-5.5 6L-2.5 0L-5.5 -6Z"));
      pen.restore();
    }
    pen.font = "bold 12px system-ui, sans-serif";
    for (const [{ name }, { xy, isOut }] of places) {
      const [x, y] = view.toPixel(xy);
      if (isOut && (areNamed || model.chosen.drone === name)) {
        haloText(pen, tones, clipped(name, 16), [x, y - 22], model.colourOf(name));
      }
    }
    if (model.pin) {
      disc(pen, view.toPixel(model.pin), 11, null, tones.accent, 2);
      disc(pen, view.toPixel(model.pin), 3.5, tones.accent);
    }
  }

  #fit() {
    const { site, plan } = this.model;
    const stops = plan.parcels.map((parcel) => parcel.xy).filter(Boolean);
    this.view.fit([site.depot, ...stops, ...plan.trips.flatMap((trip) => trip.track)]);
  }

  #drawBackground(pen, tones) {
    const { model, view } = this;
    const [[west, north], [east, south]] = [
      view.toMetres([0, 0]),
      view.toMetres([view.width, view.height]),
    ];
    const step_m = view.step_m;
    for (let x = Math.ceil(west / step_m) * step_m; x < east; x += step_m) {
      stroke(pen, tones.grid, 1, view.toPixel([x, north]), view.toPixel([x, south]));
    }
    for (let y = Math.ceil(south / step_m) * step_m; y < north; y += step_m) {
      stroke(pen, tones.grid, 1, view.toPixel([west, y]), view.toPixel([east, y]));
    }
    let source = model.tiles && "no tiles without an origin";
    if (model.tiles && model.site.origin) {
      const hasFailed = this.tiles.draw(pen, model.tiles, model.site.origin, view);
      source = `${hasFailed ? "tiles missing from" : "map:"} ${new URL(model.tiles).host}`;
      Object.assign(pen, { globalAlpha: 0.35, fillStyle: tones.land }).fillRect(
        0,
        0,
        view.width,
        view.height,
      );
      pen.globalAlpha = 1;
    }
    setText($("tile-source"), source);
  }

  #drawStops(pen, tones) {
    const { model, view } = this;
    const stops = model.plan.parcels
      .filter((parcel) => parcel.xy)
      .map((parcel) => [parcel, view.toPixel(parcel.xy)])
      .filter(([, at]) => view.shows(at));
    const radius = stops.length > 4 * MOST_LABELS ? 2.5 : stops.length > MOST_LABELS ? 4 : 6;
    this.#reach_px = 4 * radius - 7;
    for (const [parcel, at] of stops) {
      const state = model.stateOf(parcel);
      const colour = state === "unserved" ? tones.bad : model.colourOf(parcel.drone);
      const isDone = state === "delivered";
      disc(
        pen,
        at,
        radius - isDone,
        isDone ? tones.land : colour,
        isDone ? colour : tones.land,
        radius / 4,
      );
      if (parcel.late_s || state === "unserved")
        disc(pen, at, radius + 3, null, tones.bad, radius / 3);
    }
    const [x, y] = view.toPixel(model.site.depot);
    Object.assign(pen, { fillStyle: tones.ink }).fillRect(x - 8, y - 8, 16, 16);
    const marks = [[x, y], ...(stops.length <= MOST_LABELS ? stops.map(([, at]) => at) : [])];
    this.#taken = marks.map(([middle, row]) => ({ middle, row, half: radius }));
    const chosen = stops.find(([parcel]) => parcel.id === model.chosen.id);
    if (chosen) {
      disc(pen, chosen[1], 12, null, tones.ink, 2);
      haloText(pen, tones, clipped(chosen[0].id, 40), [chosen[1][0], chosen[1][1] + 22], tones.ink);
    }
    this.#label(pen, tones, "depot", [x, y], tones.muted, 18);
    for (const [parcel, at] of stops.length <= MOST_LABELS ? stops : []) {
      const colour = model.stateOf(parcel) === "delivered" ? tones.muted : tones.ink;
      if (parcel !== chosen?.[0]) this.#label(pen, tones, parcel.id, at, colour, 17);
    }
  }

  /** Below the point or else above it, unless both would cover another label. */
  #label(pen, tones, text, [x, y], colour, offset_px) {
    const shown = clipped(text, 22);
    const half = pen.measureText(shown).width / 2 + 2;
    if (!this.view.shows([x, y])) return;
    const middle = Math.min(Math.max(x, half), this.view.width - half);
    const isFree = (row) =>
      !this.#taken.some(
        (l) => Math.abs(l.row - row) < 13 && Math.abs(l.middle - middle) < l.half + half,
      );
    const row = [y + offset_px, y - (offset_px || 14), y + (offset_px || 14)].find(isFree);
    if (row === undefined) return;
    this.#taken.push({ middle, row, half });
    haloText(pen, tones, shown, [middle, row], colour);
  }

  #parcelAt([x, y]) {
    let [nearest, least_px] = [null, this.#reach_px];
    for (const parcel of this.model.plan.parcels) {
      const at = parcel.xy && this.view.toPixel(parcel.xy);
      const gap_px = at ? Math.hypot(at[0] - x, at[1] - y) : Infinity;
      if (gap_px < least_px) [nearest, least_px] = [parcel, gap_px];
    }
    return nearest;
  }
}

function haloText(pen, tones, text, at, colour) {
  Object.assign(pen, {
    textAlign: "center",
    strokeStyle: tones.land,
    lineWidth: 3.5,
    fillStyle: colour,
  });
  pen.strokeText(text, ...at);
  pen.fillText(text, ...at);
}
