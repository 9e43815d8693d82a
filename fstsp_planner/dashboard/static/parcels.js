// The searchable list of parcels. Only the first rows exist, so that thousands stay quick.

import { $, arrange, dot, element, setText } from "./dom.js";
import { STATES, spanText, timeText, windowText } from "./format.js";

const PAGE = 60;
const PROBLEMS = ["unconfirmed", "unserved", "rejected"];
const RANKS = {
  unconfirmed: 0,
  unserved: 1,
  in_flight: 2,
  queued: 3,
  planned: 3,
  rejected: 4,
  delivered: 5,
  cancelled: 6,
};
const FILTERS = {
  All: () => true,
  Waiting: (state) => state === "queued" || state === "planned",
  "In flight": (state) => state === "in_flight",
  Delivered: (state) => state === "delivered",
  Late: (_, parcel) => parcel.late_s > 0,
  Problems: (state) => PROBLEMS.includes(state),
};
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export class ParcelList {
  #filter = "All";
  #shown = PAGE;
  #rows = new Map();
  #chips = new Map();
  #sureOf = null; // The id whose Cancel has had the first of its two clicks.

  constructor(model, { choose, cancel }) {
    Object.assign(this, { model, choose, cancel });
    const fromTheTop = () => {
      this.#shown = PAGE;
      $("rows-scroll").scrollTop = 0;
      this.draw();
    };
    for (const name of Object.keys(FILTERS)) {
      const chip = $("filters").appendChild(element("button"));
      chip.onclick = () => {
        this.#filter = name;
        fromTheTop();
      };
      this.#chips.set(name, chip);
    }
    $("only-drone").onclick = () => choose({});
    $("search").oninput = fromTheTop;
    $("more").onclick = () => {
      this.#shown += 4 * PAGE;
      this.draw();
    };
  }

  reveal(id) {
    this.draw();
    const [row, scroller] = [this.#rows.get(id), $("rows-scroll")];
    if (scroller.scrollHeight > scroller.clientHeight) row?.scrollIntoView({ block: "nearest" });
  }

  draw() {
    const { model } = this;
    const words = folded($("search").value).split(/\s+/).filter(Boolean);
    const found = model.plan.parcels
      .map((parcel) => [model.stateOf(parcel), parcel])
      .filter(([state, { id, drone = "", reason }]) => {
        const text = words.length && folded(`${id} ${drone} ${STATES[state]} ${reason}`);
        return words.every((word) => text.includes(word));
      })
      .filter(
        ([, parcel]) => model.chosen.drone === undefined || model.chosen.drone === parcel.drone,
      );
    $("only-drone").hidden = model.chosen.drone === undefined;
    setText($("only-drone"), `× ${model.chosen.drone || "this drone"}`);
    for (const [name, chip] of this.#chips) {
      const count = found.filter((each) => FILTERS[name](...each)).length;
      setText(chip, `${name} ${count.toLocaleString("en")}`);
      chip.ariaPressed = name === this.#filter;
      chip.className = count && (name === "Late" || name === "Problems") ? "bad" : "";
    }
    const order = (state, parcel) => (state === "delivered" ? -1 : 1) * (parcel.time_s ?? 0);
    const listed = found
      .filter((each) => FILTERS[this.#filter](...each))
      .sort((a, b) => RANKS[a[0]] - RANKS[b[0]] || order(...a) - order(...b));
    const shown = listed.filter(
      ([, parcel], index) => index < this.#shown || parcel.id === model.chosen.id,
    );
    this.#rows = new Map(shown.map(([state, parcel]) => [parcel.id, this.#row(state, parcel)]));
    arrange($("rows"), [...this.#rows.values()]);
    $("more").hidden = shown.length === listed.length;
    setText($("more"), `Show more (${(listed.length - shown.length).toLocaleString("en")} left)`);
    $("no-rows").hidden = listed.length > 0;
    setText($("no-rows"), model.plan.parcels.length ? "No parcel matches." : "No parcels yet.");
  }

  #row(state, parcel) {
    const { model } = this;
    const row = this.#rows.get(parcel.id) ?? this.#emptyRow(parcel.id);
    const { colour, pill, time, detail, overdue, cancel, reason } = row.parts;
    const mass = parcel.mass_kg != null && `${+parcel.mass_kg.toPrecision(3)} kg`;
    const isSure = this.#sureOf === parcel.id;
    row.classList.toggle("chosen", parcel.id === model.chosen.id);
    colour.style.background = model.colourOf(parcel.time_s == null ? null : parcel.drone);
    pill.className = `pill ${state}`;
    setText(pill, STATES[state]);
    setText(time, parcel.time_s == null ? "" : timeText(model, parcel.time_s));
    setText(detail, [parcel.drone, mass, windowText(model, parcel)].filter(Boolean).join(" · "));
    setText(overdue, parcel.late_s ? `${spanText(parcel.late_s)} late` : "");
    setText(reason, parcel.reason);
    setText(cancel, isSure ? "Really cancel" : "Cancel");
    cancel.classList.toggle("sure", isSure);
    cancel.hidden = !model.isLive || !["queued", "unserved"].includes(state);
    return row;
  }

  #emptyRow(id) {
    const parts = {
      colour: dot(""),
      pill: element("span"),
      time: element("time"),
      detail: element("span", "detail"),
      overdue: element("span", "overdue"),
      cancel: element("button", "cancel"),
      reason: element("p", "reason"),
    };
    const row = element(
      "li",
      "",
      element("div", "line", parts.colour, element("button", "name", id), parts.pill),
      element("div", "line end", parts.time),
      element("div", "line", parts.detail),
      element("div", "line end", parts.overdue, parts.cancel),
      parts.reason,
    );
    const beSureOf = (sureOf) => {
      this.#sureOf = sureOf;
      queueMicrotask(() => this.draw()); // A row can lose the focus in the midst of a draw.
    };
    row.onclick = () => this.choose({ id });
    parts.cancel.onblur = () => this.#sureOf === id && beSureOf(null);
    parts.cancel.onclick = (event) => {
      event.stopPropagation();
      if (this.#sureOf === id) this.cancel(id);
      beSureOf(this.#sureOf === id ? null : id);
    };
    return Object.assign(row, { parts });
  }
}
