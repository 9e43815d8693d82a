// Adding a parcel, and cancelling one.

import { $, toast } from "./dom.js";

async function post(path, order) {
  try {
    const answer = await fetch(path, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(order),
    });
    return { ok: answer.ok, message: (await answer.json()).message };
  } catch {
    return { ok: false, message: "The dashboard did not answer. See the list once it is back." };
  }
}

export async function cancel(id) {
  const { ok, message } = await post("cancel", { id });
  toast(message, !ok);
}

export class OrderForm {
  #form = $("order");
  #fields = this.#form.elements;

  constructor(model, redraw) {
    Object.assign(this, { model, redraw });
    $("close-order").onclick = () => this.close();
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#submit(event.submitter);
    };
    this.#fields.east.oninput = this.#fields.north.oninput = () => this.#pin();
  }

  /** `isLeft` puts the form on the map's left, clear of a place on its right. */
  open([east_m, north_m], isLeft) {
    const { parcel, mass, east, north } = this.#fields;
    if (this.#form.hidden) {
      const lastMass = mass.value;
      this.#form.reset();
      let number = this.model.plan.parcels.length + 1;
      while (this.model.parcel(`parcel-${number}`)) number++;
      [parcel.value, mass.value] = [`parcel-${number}`, lastMass];
    }
    [east.value, north.value] = [Math.round(east_m), Math.round(north_m)];
    $("refusal").textContent = "";
    Object.assign(this.#form, { hidden: false, className: isLeft ? "left" : "" });
    if (matchMedia("(pointer: fine)").matches) mass.select();
    this.#pin();
  }

  close() {
    this.#form.hidden = true;
    this.model.pin = null;
    this.redraw();
  }

  #pin() {
    this.model.pin = [+this.#fields.east.value, +this.#fields.north.value];
    this.redraw();
  }

  async #submit(button) {
    const { parcel, mass, priority, earliest, latest, east, north } = this.#fields;
    const seconds = (minutes) => (minutes.value === "" ? null : 60 * minutes.value);
    button.disabled = true;
    const { ok, message } = await post("add", {
      id: parcel.value,
      x_m: +east.value,
      y_m: +north.value,
      mass_kg: +mass.value,
      priority: +(priority.value || 1),
      earliest_in_s: seconds(earliest),
      latest_in_s: seconds(latest),
    });
    button.disabled = false;
    $("refusal").textContent = ok ? "" : message;
    if (!ok) return;
    this.close();
    toast(message);
  }
}
