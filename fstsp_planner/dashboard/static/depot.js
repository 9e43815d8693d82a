// The depot's list of drones: the state of each, what to load next, and the batteries.

import { activityText } from "./activity.js";
import { $, arrange, dot, element, setText, toast, whenReleased } from "./dom.js";
import { timeText } from "./format.js";
import { post } from "./post.js";

const PLACES = { aboard: "Still aboard", delivered: "Delivered" };

export class DepotList {
  #rows = new Map();

  constructor(model) {
    this.model = model;
  }

  draw() {
    const { isLive, plan } = this.model;
    const drones = isLive ? plan.drones : [];
    $("depot").hidden = !drones.length;
    const rowOf = ({ name }) => this.#rows.get(name) ?? new DroneRow(this.model);
    this.#rows = new Map(drones.map((drone) => [drone.name, rowOf(drone).draw(drone)]));
    arrange(
      $("depot-rows"),
      [...this.#rows.values()].map((row) => row.element),
    );
    const items = this.model.batteries.map((battery, number) => {
      const item = $("batteries").children[number] ?? element("li");
      setText(item, batteryText(this.model, battery));
      return item;
    });
    arrange($("batteries"), items);
  }
}

class DroneRow {
  #colour = dot("");
  #name = element("bdi", "name");
  #state = element("span", "detail");
  #service = element("button");
  #when = element("p", "detail");
  #stops = element("ol");
  #settling = element("form");
  #failure = element("p", "reason");
  #drone = null;
  #shown = {}; // What the list of stops and the form were built for.
  #isSending = false;

  constructor(model) {
    this.model = model;
    const title = element("div", "title", this.#colour, this.#name, this.#state);
    const parts = [this.#when, this.#stops, this.#settling, this.#failure];
    this.element = element("li", "", element("div", "line", title, this.#service), ...parts);
    this.#service.onclick = () => {
      const { name, is_withdrawn } = this.#drone;
      this.#send("service", { drone: name, in_service: is_withdrawn });
    };
  }

  draw(drone) {
    const { model } = this;
    const { name, profile, load, unsettled } = (this.#drone = drone);
    this.#colour.style.background = model.colourOf(name);
    setText(this.#name, name || profile);
    setText(this.#state, activityText(model, drone));
    setText(this.#service, drone.is_withdrawn ? "Put in service" : "Take out of service");
    // A drone that has landed away is out of service until it is back, whatever is asked.
    this.#service.hidden = drone.is_withdrawn && drone.stage === "landed";
    this.#service.ariaDisabled = this.#isSending;
    setText(this.#when, load ? loadText(model, load) : "");
    if (this.#differs("stops", load?.stops))
      this.#stops.replaceChildren(...(load?.stops ?? []).map(stopItem));
    if (this.#differs("unsettled", unsettled)) this.#buildSettling(unsettled);
    return this;
  }

  #differs(part, value) {
    const before = this.#shown[part];
    return before !== (this.#shown[part] = JSON.stringify(value ?? null));
  }

  /** No answer is chosen beforehand, so each parcel has to be looked for. */
  #buildSettling(unsettled) {
    this.#settling.replaceChildren();
    if (!unsettled) return;
    const { trip_id, stops } = unsettled;
    const question = (id, number) => {
      const choices = Object.entries(PLACES).map(([value, text]) => {
        const fields = { type: "radio", name: number, value, required: true };
        return element("label", "", Object.assign(element("input"), fields), text);
      });
      return element("fieldset", "", element("legend", "", id), ...choices);
    };
    this.#settling.append(
      element("p", "reason", "The outcome of its trip is unknown. See where each parcel is."),
      ...stops.map(question),
      element("button", "primary", "Settle the trip"),
    );
    this.#settling.onsubmit = (event) => {
      event.preventDefault();
      const answers = new FormData(this.#settling);
      const delivered = stops.filter((_, number) => answers.get(number) === "delivered");
      this.#send("settle", { trip_id, delivered });
    };
  }

  async #send(path, fields) {
    if (this.#isSending) return;
    this.#service.ariaDisabled = this.#isSending = true;
    const { ok, message } = await post(this.model, path, fields);
    this.#service.ariaDisabled = this.#isSending = false;
    toast(message, !ok);
    whenReleased(() => setText(this.#failure, ok ? "" : message));
  }
}

const stopItem = (id) => element("li", "", element("bdi", "", id));

function loadText(model, { is_taken, battery, start_s, takeoff_s }) {
  const start = start_s ? timeText(model, start_s) : "when free";
  const facts = [
    is_taken ? "Load now" : `Next load ${start}`,
    takeoff_s && `take-off ${timeText(model, takeoff_s)}`,
    battery && `battery ${battery}`,
  ];
  return `${facts.filter(Boolean).join(", ")}${is_taken ? "" : " (may change)"}:`;
}

function batteryText(model, { name, charge, drone, charging_s: [from_s, to_s] }) {
  return [
    `Battery ${name}`,
    `${Math.round(100 * charge)}%`,
    drone && `in ${drone}`,
    to_s && `charge ${timeText(model, from_s)}–${timeText(model, to_s)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}
