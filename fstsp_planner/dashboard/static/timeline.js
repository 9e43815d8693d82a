// A time-line for each drone: its trips, hovers and releases, above the parcels' windows.

import { cleared, onGestures, stroke, theme } from "./canvas.js";
import { $, arrange, dot, element, setText, showTip } from "./dom.js";
import { parcelTip, timeText, wallSeconds } from "./format.js";

const STEPS_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const [TICK_PX, REACH_PX, FEW_DRONES] = [72, 8, 6];
const [BAR_TOP, BAR_PX, WINDOWS_TOP, ROW_PX] = [6, 14, 23, 4];
const [PAST_S, LEAST_AHEAD_S] = [120, 600];

export class Timeline {
  #zoomed = null; // The span that the operator chose, in place of the whole.
  #lanes = [];
  #lanesOf = null;
  #buttons = new Map();

  constructor(model, { redraw, choose, seek }) {
    Object.assign(this, { model, choose });
    const zoom = (factor, fixed_s = model.now_s) => {
      const [from_s, to_s] = this.#span();
      const about_s = fixed_s >= from_s && fixed_s <= to_s ? fixed_s : (from_s + to_s) / 2;
      const span_s = [from_s, to_s].map((edge_s) => about_s + (edge_s - about_s) / factor);
      const [first_s, last_s] = this.#whole();
      if (span_s[1] - span_s[0] > 30)
        this.#zoomed = span_s[1] - span_s[0] < 0.99 * (last_s - first_s) ? span_s : null;
      redraw();
    };
    onGestures($("lanes"), {
      drag: (right_px) => {
        const shift_s = this.#timeAt(right_px) - this.#timeAt(0);
        if (this.#zoomed || model.isLive)
          this.#zoomed = this.#span().map((edge_s) => edge_s - shift_s);
        redraw();
      },
      pinch: (factor, [x]) => zoom(factor, this.#timeAt(x)),
      click: (at) => {
        const parcel = this.#parcelAt(at);
        if (parcel) choose({ id: parcel.id });
        else seek(this.#timeAt(at[0]));
      },
      hover: (at, event) => {
        const parcel = at && this.#parcelAt(at);
        $("lanes").style.cursor = parcel ? "pointer" : "";
        showTip(parcel && parcelTip(model, parcel), event);
      },
    });
    $("stretch").onclick = () => zoom(2);
    $("shrink").onclick = () => zoom(0.5);
    $("lanes-scroll").onscroll = redraw;
    new ResizeObserver(redraw).observe($("lanes"));
  }

  draw() {
    const { model } = this;
    if (this.#lanesOf !== model.plan) this.#layOut();
    const [pen, axis, tones] = [cleared($("lanes")), cleared($("axis")), theme()];
    const { clientWidth: width, clientHeight: height } = $("lanes");
    const [from_s, to_s] = this.#span();
    const x = (time_s) =>
      Math.min(Math.max(((time_s - from_s) / (to_s - from_s)) * width, -20), width + 20);

    const least_s = ((to_s - from_s) * TICK_PX) / Math.max(width, 1);
    const step_s = STEPS_S.find((s) => s >= least_s) ?? Math.ceil(least_s / 86400) * 86400;
    Object.assign(axis, { fillStyle: tones.muted, font: "11px system-ui, sans-serif" });
    for (let s = from_s - (wallSeconds(model.site.clock, from_s) % step_s); s < to_s; s += step_s) {
      if (s < from_s) continue;
      stroke(pen, tones.line, 1, [x(s), 0], [x(s), height]);
      axis.fillText(timeText(model, s, true), x(s) + 2, 9);
    }
    const { scrollTop, clientHeight } = $("lanes-scroll");
    this.#lanes.forEach((lane, index) => {
      const top = index * this.#lane_px;
      if (top + this.#lane_px < scrollTop || top > scrollTop + clientHeight) return;
      stroke(pen, tones.line, 1, [0, top + 0.5], [width, top + 0.5]);
      this.#drawLane(pen, tones, lane, top, x);
      setText(lane.button.lastChild, this.#activity(lane));
      lane.button.ariaPressed = model.chosen.drone === lane.drone.name;
    });
    stroke(pen, tones.ink, 1.5, [x(model.now_s), 0], [x(model.now_s), height]);
  }

  get #lane_px() {
    return this.model.plan.drones.length > FEW_DRONES ? 38 : 48;
  }

  #whole() {
    const { isLive, now_s, end_s } = this.model;
    if (!isLive) return [-0.005 * end_s, 1.02 * end_s || LEAST_AHEAD_S];
    const ahead_s = Math.max(end_s - now_s, LEAST_AHEAD_S);
    return [now_s - Math.max(PAST_S, 0.1 * ahead_s), now_s + 1.03 * ahead_s];
  }

  #span() {
    return this.#zoomed ?? this.#whole();
  }

  #timeAt(x_px) {
    const [from_s, to_s] = this.#span();
    return from_s + (x_px / $("lanes").clientWidth) * (to_s - from_s);
  }

  #layOut() {
    const { drones, trips, parcels } = (this.#lanesOf = this.model.plan);
    const rows = Math.floor((this.#lane_px - WINDOWS_TOP - 1) / ROW_PX);
    this.#lanes = drones.map((drone) => ({
      drone,
      button: this.#button(drone),
      trips: trips.filter((trip) => trip.drone === drone.name),
      stops: parcels
        .filter((parcel) => parcel.drone === drone.name && parcel.time_s != null)
        .sort((a, b) => a.time_s - b.time_s)
        .map((parcel, order) => [parcel, order % rows]),
    }));
    arrange(
      $("lane-names"),
      this.#lanes.map((lane) => lane.button),
    );
    $("lane-names").style.setProperty("--lane", `${this.#lane_px}px`);
    $("lanes").style.height = `${Math.max(drones.length, 1) * this.#lane_px}px`;
  }

  #button({ name, profile }) {
    if (!this.#buttons.has(name)) {
      const button = element("button", "", element("div", "name"), element("div", "detail"));
      button.onclick = () => this.choose({ drone: name });
      this.#buttons.set(name, button);
    }
    const button = this.#buttons.get(name);
    button.title = `${name} ${profile}`.trim();
    button.firstChild.replaceChildren(
      dot(this.model.colourOf(name)),
      element("bdi", "", name || profile),
    );
    return button;
  }

  #drawLane(pen, tones, { drone, trips, stops }, top, x) {
    const { model } = this;
    const box = (colour, from_s, to_s, y, height, radius = 0) => {
      pen.beginPath();
      pen.roundRect(x(from_s), top + y, Math.max(x(to_s) - x(from_s), 2), height, radius);
      Object.assign(pen, { fillStyle: colour }).fill();
    };
    for (const trip of trips) {
      pen.globalAlpha = { flown: 0.25, ahead: 0.5, out: 0.9 }[model.phaseOf(trip)];
      box(model.colourOf(drone.name), ...trip.span_s, BAR_TOP, BAR_PX, 4);
      pen.globalAlpha = 1;
      for (const hover_s of trip.hovers_s) box(tones.hover, ...hover_s, BAR_TOP, BAR_PX);
    }
    for (const [parcel, row] of stops) {
      const { earliest_s, latest_s } = parcel;
      const y = WINDOWS_TOP + row * ROW_PX;
      const isChosen = parcel.id === model.chosen.id;
      if (earliest_s != null || latest_s != null) {
        box(
          isChosen ? tones.accent : tones.window,
          earliest_s ?? -Infinity,
          latest_s ?? Infinity,
          y,
          ROW_PX - 1,
        );
      }
    }
    for (const [{ id, earliest_s, latest_s, time_s, late_s }, row] of stops) {
      const [y, isChosen] = [WINDOWS_TOP + row * ROW_PX, id === model.chosen.id];
      const colour = late_s ? tones.bad : tones.ink;
      if (late_s) box(tones.bad, latest_s, time_s, y, ROW_PX - 1);
      else if (earliest_s != null || latest_s != null)
        box(tones.ink, time_s, time_s, y, ROW_PX - 1);
      const [width, more] = isChosen ? [4, 2] : late_s ? [2.5, 0] : [1.2, -3];
      stroke(
        pen,
        colour,
        width,
        [x(time_s), top + BAR_TOP - more],
        [x(time_s), top + BAR_TOP + BAR_PX + more],
      );
    }
  }

  #activity({ drone, trips, stops }) {
    const { model } = this;
    const [report, out] = [model.reportOf(drone), model.tripOut(drone)];
    const next = trips.find((trip) => model.phaseOf(trip) === "ahead");
    const aboard = out && stops.find(([parcel]) => model.stateOf(parcel) === "in_flight");
    let doing = next ? `next ${timeText(model, next.span_s[0])}` : "idle";
    if (out) doing = aboard ? `to ${aboard[0].id}` : "returning";
    if (out && model.now_s < out.span_s[0]) doing = `leaves ${timeText(model, out.span_s[0])}`;
    if (drone.stage) doing = drone.stage;
    return [
      drone.is_withdrawn && "out of service",
      report?.is_stale && "no position",
      report?.charge && `${Math.round(100 * report.charge)}%`,
      out && report && !report.is_stale && `${report.height_m} m`,
      (out || !drone.is_withdrawn) && doing,
    ]
      .filter(Boolean)
      .join(" · ");
  }

  #parcelAt([x, y]) {
    const time_s = this.#timeAt(x);
    let [nearest, least_s] = [null, this.#timeAt(x + REACH_PX) - time_s];
    for (const [parcel] of this.#lanes[Math.floor(y / this.#lane_px)]?.stops ?? []) {
      if (Math.abs(parcel.time_s - time_s) < least_s)
        [nearest, least_s] = [parcel, Math.abs(parcel.time_s - time_s)];
    }
    return nearest;
  }
}
