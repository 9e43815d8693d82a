// The map. What stands still is drawn on one canvas, and the drones on another above it.

import { activityText } from "./activity.js";
import { MOUSE_REACH_PX, cleared, disc, onGestures, stroke, theme } from "./canvas.js";
import { $, setText, showTip } from "./dom.js";
import { parcelTip } from "./format.js";
import { Labels } from "./labels.js";
import { drawRoutes } from "./routes.js";
import { Tiles } from "./tiles.js";
import { View } from "./view.js";
import { Zones } from "./zones.js";

const [MOST_STOPS_NAMED, MOST_DRONES_NAMED, MOST_IN_A_TIP] = [60, 12, 4];
const [DRONE_PX, DEPOT_PX, CHOSEN_PX] = [12, 8, 12]; // Half their widths.
const SAME_SPOT_PX = 6; // Markers that are closer cannot be aimed at one by one.

export class MapView {
  view = new View();
  #isSteered = false; // Until the operator moves it, the view keeps everything in sight.
  #zones = new Zones();
  #stops = []; // Those in sight, as last drawn: each has `at`, `radius` and its `parcel`.
  #drones = []; // The same, with its `drone`.
  #zoneLabels = [];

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
      click: (at, reach_px, event) => {
        const choices = this.#markersAt(at, reach_px).map(choiceOf);
        // Each click takes the next of the markers that lie on one spot.
        const last = choices.findIndex(
          ({ id, drone }) => id === model.chosen.id && drone === model.chosen.drone,
        );
        if (choices.length) return choose(choices[(last + 1) % choices.length]);
        showTip(this.#zones.tipAt(this.view.toMetres(at)), event);
        onPlace(this.view.toMetres(at));
      },
      hover: (at, event) => {
        const markers = at ? this.#markersAt(at, MOUSE_REACH_PX) : [];
        $("air").style.cursor = markers.length ? "pointer" : model.isLive ? "crosshair" : "grab";
        const tips = markers.slice(0, MOST_IN_A_TIP).map((marker) => this.#describe(marker, "\n"));
        showTip(tips.join("\n\n") || (at && this.#zones.tipAt(this.view.toMetres(at))), event);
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
    new ResizeObserver(redraw).observe($("stage"));
  }

  /** Moves the view only if the place is out of sight. */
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
    this.#stops = this.#zoneLabels = [];
    if (!model.site.has_map) return;
    if (!this.#isSteered) this.#fit();
    this.#drawBackground(pen, tones);
    this.#zones.draw(pen, tones.bad, model.site.zones, view);
    drawRoutes(pen, model, view);
    this.#drawStops(pen, tones);
    const labels = this.#labels(pen, tones, []);
    const markerCount = labels.taken.length;
    for (const { name, middle, width_m } of this.#zones.shapes) {
      if (name && width_m * view.px_per_m > 30)
        labels.write(name, view.toPixel(middle), 0, tones.bad);
    }
    this.#zoneLabels = labels.taken.slice(markerCount);
    const [speed_mps, from_deg] = model.site.wind;
    const arrow = "↓↙←↖↑↗→↘".at(Math.round(from_deg / 45) % 8);
    setText($("wind"), speed_mps ? `${arrow} wind ${+speed_mps.toFixed(1)} m/s` : "");
    setText($("scale"), view.step_m < 1000 ? `${view.step_m} m` : `${view.step_m / 1000} km`);
    $("scale").style.width = `${view.step_m * view.px_per_m}px`;
  }

  drawAir() {
    const { model, view } = this;
    const [pen, tones] = [cleared($("air")), theme()];
    this.#drawNote();
    this.#drones = [];
    if (!model.site.has_map) return;
    const places = model.plan.drones.map((drone) => ({ drone, ...model.placeOf(drone) }));
    const areNamed = places.filter((place) => place.isOut).length <= MOST_DRONES_NAMED;
    for (const { drone, xy, yaw, isOut, isSure } of places) {
      const [at, colour] = [view.toPixel(xy), model.colourOf(drone.name)];
      const size = isOut ? (areNamed ? 1 : 0.75) : 0.55;
      pen.save();
      pen.translate(...at);
      pen.rotate(-yaw);
      pen.scale(size, size);
      disc(pen, [0, 0], DRONE_PX, isSure ? colour : tones.card, isSure ? tones.card : colour, 2.5);
      pen.fillStyle = isSure ? "#fff" : colour;
      pen.fill(new Path2D("M8 0L-5.5 6L-2.5 0L-5.5 -6Z"));
      pen.restore();
      const isNamed = (isOut && areNamed) || model.chosen.drone === drone.name;
      this.#drones.push({ drone, at, radius: size * DRONE_PX + 1, isNamed });
    }
    // A drone hides no stop, unless they are so many that they would hide the drone.
    for (const stop of this.#stops.length <= MOST_STOPS_NAMED ? this.#stops : []) {
      if (this.#drones.some((drone) => gapPx(drone.at, stop.at) < drone.radius + stop.radius))
        this.#drawStop(pen, tones, stop);
    }
    this.#drawNames(pen, tones);
    if (model.pin) {
      disc(pen, view.toPixel(model.pin), 11, null, tones.accent, 2);
      disc(pen, view.toPixel(model.pin), 3.5, tones.accent);
    }
  }

  #fit() {
    const { site, plan } = this.model;
    this.view.fit([
      site.depot,
      ...plan.parcels.map((parcel) => parcel.xy).filter(Boolean),
      ...plan.trips.flatMap((trip) => trip.track),
    ]);
  }

  #describe({ parcel, drone }, separator) {
    if (parcel) return parcelTip(this.model, parcel, separator);
    return `${drone.name || drone.profile}${separator}${activityText(this.model, drone)}`;
  }

  /** The line below the map. A touch screen has no pointer to hover with, so it tells the choice. */
  #drawNote() {
    const { model } = this;
    const parcel = model.parcel(model.chosen.id);
    const drone = model.plan.drones.find(({ name }) => name === model.chosen.drone);
    let note = model.isLive ? "Click the map to add a parcel" : "";
    if (!model.site.has_map) note = "A plan from a distance matrix has no map.";
    setText($("map-note"), parcel || drone ? this.#describe({ parcel, drone }, " · ") : note);
    $("map-note").classList.toggle("chosen", Boolean(parcel || drone));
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
    const [x, y] = view.toPixel(model.site.depot);
    pen.fillStyle = tones.ink;
    pen.fillRect(x - DEPOT_PX, y - DEPOT_PX, 2 * DEPOT_PX, 2 * DEPOT_PX);
    const stops = model.plan.parcels
      .filter((parcel) => parcel.xy)
      .map((parcel) => ({ parcel, at: view.toPixel(parcel.xy) }))
      .filter(({ at }) => view.shows(at));
    const dot_px =
      stops.length > 4 * MOST_STOPS_NAMED ? 2.5 : stops.length > MOST_STOPS_NAMED ? 4 : 6;
    for (const stop of stops) {
      const { id, late_s, state } = stop.parcel;
      Object.assign(stop, { dot_px, isRinged: late_s > 0 || state === "unserved" });
      stop.radius = id === model.chosen.id ? CHOSEN_PX + 1 : dot_px + (stop.isRinged ? 4 : 1);
      this.#drawStop(pen, tones, stop);
    }
    const chosen = stops.find(({ parcel }) => parcel.id === model.chosen.id);
    if (chosen) disc(pen, chosen.at, CHOSEN_PX, null, tones.ink, 2);
    this.#stops = stops;
  }

  #drawStop(pen, tones, { parcel, at, dot_px, isRinged }) {
    const state = this.model.stateOf(parcel);
    const colour = state === "unserved" ? tones.bad : this.model.colourOf(parcel.drone);
    if (state === "delivered") disc(pen, at, dot_px - 1, tones.land, colour, dot_px / 4);
    else disc(pen, at, dot_px, colour, tones.land, dot_px / 4);
    if (isRinged) disc(pen, at, dot_px + 3, null, tones.bad, dot_px / 3);
  }

  #labels(pen, tones, taken) {
    const labels = new Labels(pen, tones.land, this.view, taken);
    labels.avoid(this.view.toPixel(this.model.site.depot), DEPOT_PX);
    for (const { at, radius } of this.#stops) labels.avoid(at, radius);
    return labels;
  }

  /** They are drawn with the drones, so that they can make way for one. The first get the room. */
  #drawNames(pen, tones) {
    const { model } = this;
    const labels = this.#labels(pen, tones, this.#zoneLabels);
    for (const { at, radius } of this.#drones) labels.avoid(at, radius);
    const chosen = this.#stops.find(({ parcel }) => parcel.id === model.chosen.id);
    if (chosen) labels.write(chosen.parcel.id, chosen.at, chosen.radius, tones.ink, "bold");
    for (const stop of this.#stops.length <= MOST_STOPS_NAMED ? this.#stops : []) {
      const colour = model.stateOf(stop.parcel) === "delivered" ? tones.muted : tones.ink;
      if (stop !== chosen) labels.write(stop.parcel.id, stop.at, stop.radius, colour);
    }
    for (const marker of this.#drones.filter(({ drone, isNamed }) => isNamed && drone.name)) {
      const { name } = marker.drone;
      labels.write(name, marker.at, marker.radius, model.colourOf(name), "bold");
    }
    labels.write("depot", this.view.toPixel(model.site.depot), DEPOT_PX, tones.muted);
  }

  /** The nearest marker within reach, and the others on its spot. The nearest come first. */
  #markersAt(at, reach_px) {
    const near = [...this.#drones, ...this.#stops].filter(
      (marker) => gapPx(marker.at, at) <= Math.max(reach_px, marker.radius + 4),
    );
    const [nearest] = [...near].sort((a, b) => gapPx(a.at, at) - gapPx(b.at, at));
    const onSpot = near.filter((marker) => gapPx(marker.at, nearest.at) < SAME_SPOT_PX);
    return onSpot.sort((a, b) => Math.round(gapPx(a.at, at) - gapPx(b.at, at)));
  }
}

const gapPx = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const choiceOf = ({ parcel, drone }) => (parcel ? { id: parcel.id } : { drone: drone.name });
