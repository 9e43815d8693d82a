// A time-line for each drone: its trips, hovers and releases, above the parcels' windows.

import { activityText } from "./activity.js";
import { MOUSE_REACH_PX, cleared, onGestures, stroke, theme } from "./canvas.js";
import { $, arrange, dot, element, setText, showTip } from "./dom.js";
import { parcelTip, timeText, wallSeconds } from "./format.js";

const STEPS_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const [AXIS_STEP_PX, LEAST_TICK_GAP_PX, FEW_DRONES] = [72, 4, 6];
const [BAR_TOP, BAR_PX, WINDOWS_TOP, ROW_PX] = [6, 14, 23, 4];
const [PAST_S, LEAST_AHEAD_S] = [120, 600];
const EDGE_SHARE = 0.1; // A replay's present stays this far inside a stretched time-line.

export class Timeline {
  #zoomed = null; // The span that the operator chose, in place of the whole.
  #lanes = [];
  #lanesOf = null;
  #rows = new Map(); // The elements of each drone's lane.
  #drawnNow_s = null;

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
      click: (at, reach_px, event) => {
        const parcel = this.#parcelAt(at, reach_px);
        if (parcel) choose({ id: parcel.id });
        else seek(this.#timeAt(at[0]));
        showTip(parcel && parcelTip(model, parcel), event);
      },
      hover: (at, event) => {
        const parcel = at && this.#parcelAt(at, MOUSE_REACH_PX);
        $("lanes").style.cursor = parcel ? "pointer" : "";
        showTip(parcel && parcelTip(model, parcel), event);
      },
    });
    $("stretch").onclick = () => zoom(2);
    $("shrink").onclick = () => zoom(0.5);
    $("lanes-scroll").onscroll = redraw;
    new ResizeObserver(redraw).observe($("lanes"));
    addEventListener("resize", () => this.#rows.forEach((row) => (row.style.minHeight = "")));
  }

  draw() {
    const { model } = this;
    if (this.#lanesOf !== model.plan) this.#layOut();
    this.#follow();
    this.#drawNames();
    const [pen, axis, tones] = [cleared($("lanes")), cleared($("axis")), theme()];
    const { clientWidth: width, clientHeight: height } = $("lanes");
    const [from_s, to_s] = this.#span();
    const x = (time_s) =>
      Math.min(Math.max(((time_s - from_s) / (to_s - from_s)) * width, -20), width + 20);

    const least_s = ((to_s - from_s) * AXIS_STEP_PX) / Math.max(width, 1);
    const step_s = STEPS_S.find((s) => s >= least_s) ?? Math.ceil(least_s / 86400) * 86400;
    Object.assign(axis, { fillStyle: tones.muted, font: "11px system-ui, sans-serif" });
    let written_px = -Infinity;
    for (let s = from_s - (wallSeconds(model.clock, from_s) % step_s); s < to_s; s += step_s) {
      if (s < from_s) continue;
      stroke(pen, tones.line, 1, [x(s), 0], [x(s), height]);
      const text = model.now_s === null ? "" : timeText(model, s, true);
      const end_px = x(s) + 6 + axis.measureText(text).width;
      if (x(s) < written_px || end_px > width) continue;
      axis.fillText(text, x(s) + 2, 9);
      written_px = end_px;
    }
    const { scrollTop, clientHeight } = $("lanes-scroll");
    for (const lane of this.#lanes) {
      const top = lane.row.lastChild.offsetTop;
      if (top + this.#track_px >= scrollTop && top <= scrollTop + clientHeight)
        this.#drawLane(pen, tones, lane, top, x);
    }
    stroke(pen, tones.ink, 1.5, [x(model.now_s), 0], [x(model.now_s), height]);
  }

  get #track_px() {
    return this.model.plan.drones.length > FEW_DRONES ? 37 : 47;
  }

  /** Moves a stretched span with the present, unless the operator has left a live present. */
  #follow() {
    const [{ now_s, isLive }, before_s] = [this.model, this.#drawnNow_s];
    this.#drawnNow_s = now_s;
    if (!this.#zoomed || now_s === before_s) return;
    const [from_s, to_s] = this.#zoomed;
    const edge_s = EDGE_SHARE * (to_s - from_s);
    let shift_s = now_s - Math.min(Math.max(now_s, from_s + edge_s), to_s - edge_s);
    if (isLive) shift_s = before_s >= from_s && before_s <= to_s ? now_s - before_s : 0;
    this.#zoomed = [from_s + shift_s, to_s + shift_s];
  }

  #drawNames() {
    for (const { drone, row } of this.#lanes) {
      setText(row.firstChild.lastChild, activityText(this.model, drone));
      row.firstChild.ariaPressed = this.model.chosen.drone === drone.name;
    }
    // A lane grows with its text but does not shrink again, or the whole page would jump.
    const heights = this.#lanes.map(({ row }) => [row, `${row.getBoundingClientRect().height}px`]);
    for (const [row, height] of heights) row.style.minHeight = height;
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
    const rows = Math.floor((this.#track_px - WINDOWS_TOP) / ROW_PX);
    this.#lanes = drones.map((drone) => ({
      drone,
      row: this.#row(drone),
      trips: trips.filter((trip) => trip.drone === drone.name),
      stops: parcels
        .filter((parcel) => parcel.drone === drone.name && parcel.time_s != null)
        .sort((a, b) => a.time_s - b.time_s)
        .map((parcel, order) => [parcel, order % rows]),
    }));
    arrange(
      $("lane-names"),
      this.#lanes.map((lane) => lane.row),
    );
    $("lane-names").style.setProperty("--track", `${this.#track_px}px`);
  }

  #row({ name, profile }) {
    if (!this.#rows.has(name)) {
      const title = element("div", "name", dot(""), element("bdi"));
      const button = element("button", "", title, element("div", "detail"));
      button.onclick = () => this.choose({ drone: name });
      this.#rows.set(name, element("div", "lane", button, element("div", "track")));
    }
    const row = this.#rows.get(name);
    row.firstChild.title = profile;
    row.querySelector(".dot").style.background = this.model.colourOf(name);
    setText(row.querySelector("bdi"), name || profile);
    return row;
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
    let ticked_px = -Infinity;
    for (const [{ id, earliest_s, latest_s, time_s, late_s }, row] of stops) {
      const [y, isChosen] = [WINDOWS_TOP + row * ROW_PX, id === model.chosen.id];
      const colour = late_s ? tones.bad : tones.ink;
      if (late_s) box(tones.bad, latest_s, time_s, y, ROW_PX - 1);
      else if (earliest_s != null || latest_s != null)
        box(tones.ink, time_s, time_s, y, ROW_PX - 1);
      // Ticks that touch would paint the bar black.
      if (!isChosen && !late_s && x(time_s) < ticked_px + LEAST_TICK_GAP_PX) continue;
      ticked_px = x(time_s);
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

  #parcelAt([x, y], reach_px) {
    const time_s = this.#timeAt(x);
    const lane = this.#lanes.findLast(({ row }) => row.offsetTop <= y);
    let [nearest, least_s] = [null, this.#timeAt(x + reach_px) - time_s];
    for (const [parcel] of lane?.stops ?? []) {
      if (Math.abs(parcel.time_s - time_s) < least_s)
        [nearest, least_s] = [parcel, Math.abs(parcel.time_s - time_s)];
    }
    return nearest;
  }
}
