// The searchable list of parcels. Only the first rows exist, so that thousands stay quick.

import { $, arrange, dot, element, setText, toast, whenReleased } from "./dom.js";
import { STATES, countText, spanText, timeText, windowText } from "./format.js";
import { post } from "./post.js";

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
  Waiting: ({ state }) => state === "queued" || state === "planned",
  "In flight": ({ state }) => state === "in_flight",
  Delivered: ({ state }) => state === "delivered",
  Late: ({ parcel }) => parcel.late_s > 0,
  Problems: ({ state }) => PROBLEMS.includes(state),
};
const MATCHES = { exact: 0, sameLetters: 1, idStart: 2, inId: 3, elsewhere: 4 };
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** How well a parcel answers a search; the lower the better. Undefined if it does not. */
function matchOf(typed, state, parcel) {
  if (!typed) return MATCHES.elsewhere;
  const [query, id] = [folded(typed), folded(parcel.id.trim())];
  if (id === query) return parcel.id === typed ? MATCHES.exact : MATCHES.sameLetters;
  if (id.includes(query)) return id.startsWith(query) ? MATCHES.idStart : MATCHES.inId;
  const text = folded(`${id} ${parcel.drone ?? ""} ${STATES[state]} ${parcel.reason ?? ""}`);
  return query.split(/\s+/).every((word) => text.includes(word)) ? MATCHES.elsewhere : undefined;
}

function note(id, isShown, text) {
  $(id).hidden = !isShown;
  setText($(id), isShown ? text : "");
}

export class ParcelList {
  #filter = "All";
  #shown = PAGE;
  #rows = new Map();
  #chips = new Map();
  #sureOf = null; // The id whose Cancel has had the first of its two clicks.
  #cancelling = new Set(); // The ids whose cancellation has no answer yet.
  #failures = new Map(); // By id: why it was not cancelled. A toast is too easily missed.

  constructor(model, { choose }) {
    Object.assign(this, { model, choose });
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
    $("unfilter").onclick = () => {
      this.#filter = "All";
      if (model.chosen.drone !== undefined) choose({});
      fromTheTop();
    };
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
    const { parcels, is_loading } = model.plan;
    const [typed, { drone }] = [$("search").value.trim(), model.chosen];
    const found = parcels
      .map((parcel) => ({ parcel, state: model.stateOf(parcel) }))
      .map((each) => ({ ...each, match: matchOf(typed, each.state, each.parcel) }))
      .filter(({ match }) => match !== undefined);
    const isOfDrone = ({ parcel }) => drone === undefined || drone === parcel.drone;
    this.#drawFilters(found.filter(isOfDrone));
    const passes = (each) => isOfDrone(each) && FILTERS[this.#filter](each);
    const order = ({ state, parcel }) => (state === "delivered" ? -1 : 1) * (parcel.time_s ?? 0);
    const listed = found
      .filter((each) => each.match <= MATCHES.sameLetters || passes(each))
      .sort((a, b) => a.match - b.match || RANKS[a.state] - RANKS[b.state] || order(a) - order(b));
    const shown = listed.filter(
      ({ parcel: { id } }, index) =>
        index < this.#shown || id === model.chosen.id || id === this.#sureOf,
    );
    this.#rows = new Map(shown.map(({ state, parcel }) => [parcel.id, this.#row(state, parcel)]));
    arrange($("rows"), [...this.#rows.values()]);
    const [left, filteredOut] = [listed.length - shown.length, found.length - listed.length];
    note("more", left, `Show more (${countText(left)} left)`);
    note("unfilter", typed && filteredOut, `Show ${countText(filteredOut)} that the filter hides`);
    note("loading", is_loading, `Loading the list: ${countText(parcels.length)} so far.`);
    const nothing = parcels.length ? "No parcel matches." : "No parcels yet.";
    note("no-rows", !listed.length && !is_loading, nothing);
  }

  #drawFilters(found) {
    const { drone } = this.model.chosen;
    note("only-drone", drone !== undefined, `× ${drone || "this drone"}`);
    for (const [name, chip] of this.#chips) {
      const count = found.filter(FILTERS[name]).length;
      setText(chip, `${name} ${countText(count)}`);
      chip.ariaPressed = name === this.#filter;
      chip.className = count && (name === "Late" || name === "Problems") ? "bad" : "";
    }
  }

  #row(state, parcel) {
    const { model } = this;
    const row = this.#rows.get(parcel.id) ?? this.#emptyRow(parcel.id);
    const { colour, pill, time, detail, overdue, cancel, reason } = row.parts;
    const mass = parcel.mass_kg != null && `${+parcel.mass_kg.toPrecision(6)} kg`;
    const [isSure, isCancelling] = [this.#sureOf === parcel.id, this.#cancelling.has(parcel.id)];
    row.classList.toggle("chosen", parcel.id === model.chosen.id);
    colour.style.background = model.colourOf(parcel.time_s == null ? null : parcel.drone);
    pill.className = `pill ${state}`;
    setText(pill, STATES[state]);
    setText(time, parcel.time_s == null ? "" : timeText(model, parcel.time_s));
    setText(detail, [parcel.drone, mass, windowText(model, parcel)].filter(Boolean).join(" · "));
    setText(overdue, parcel.late_s ? `${spanText(parcel.late_s)} late` : "");
    if (state === "cancelled" || state === "delivered") this.#failures.delete(parcel.id);
    setText(reason, [parcel.reason, this.#failures.get(parcel.id)].filter(Boolean).join(" "));
    cancel.ariaDisabled = isCancelling;
    setText(cancel, isCancelling ? "Cancelling…" : isSure ? "Really cancel" : "Cancel");
    cancel.classList.toggle("sure", isSure);
    cancel.hidden = !model.isLive || !["queued", "unserved"].includes(state);
    return row;
  }

  async #cancel(id) {
    this.#failures.delete(id);
    this.#cancelling.add(id);
    const { ok, message } = await post(this.model, "cancel", { id });
    this.#cancelling.delete(id);
    if (!ok) this.#failures.set(id, message);
    toast(message, !ok);
    whenReleased(() => this.draw());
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
    const hasHiddenSpaces = /^\s|\s$|\s\s/.test(id);
    const name = element("button", hasHiddenSpaces ? "name quoted" : "name", id);
    const row = element(
      "li",
      "",
      element("div", "line", parts.colour, name, parts.pill),
      element("div", "line end", parts.time),
      element("div", "line", parts.detail),
      element("div", "line end", parts.overdue, parts.cancel),
      parts.reason,
    );
    const beSureOf = (sureOf) => {
      this.#sureOf = sureOf;
      // A row can lose the focus during a draw.
      queueMicrotask(() => whenReleased(() => this.draw()));
    };
    row.onclick = () => this.choose({ id });
    parts.cancel.onblur = () => this.#sureOf === id && beSureOf(null);
    parts.cancel.onclick = (event) => {
      event.stopPropagation();
      if (this.#cancelling.has(id)) return;
      if (this.#sureOf !== id) return beSureOf(id);
      this.#cancel(id);
      beSureOf(null);
      name.focus({ preventScroll: true }); // The button is about to go.
    };
    return Object.assign(row, { parts });
  }
}
