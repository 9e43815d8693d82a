// Adding a parcel. The server reads the fields, exactly as they were typed.

import { $, toast } from "./dom.js";
import { post } from "./post.js";
import { recall, remember } from "./storage.js";

export class ParcelForm {
  #form = $("order");
  #fields = Object.fromEntries(
    [...this.#form.querySelectorAll("input")].map((input) => [input.name, input]),
  );
  #isSending = false;

  constructor(model, redraw) {
    Object.assign(this, { model, redraw });
    $("close-order").onclick = () => this.close();
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      if (!this.#isSending) this.#submit();
    };
    this.#form.oninput = () => this.#onChange();
  }

  /** Opens the form as it was before the page was reloaded. */
  restore() {
    const draft = recall(this.#draftName);
    if (!draft) return;
    for (const [name, input] of Object.entries(this.#fields)) input.value = draft[name] ?? "";
    this.#form.hidden = false;
    this.#onChange();
  }

  open([east_m, north_m]) {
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
    this.#form.hidden = false;
    this.#form.scrollIntoView({ block: "nearest" });
    // On a touch screen the keyboard would cover the map.
    if (!matchMedia("(pointer: coarse)").matches) {
      mass.focus();
      mass.select();
    }
    this.#onChange();
  }

  close() {
    if (this.#form.contains(document.activeElement)) $("new-order").focus({ preventScroll: true });
    this.#form.hidden = true;
    this.#onChange();
  }

  get #draftName() {
    return `form of ${this.model.title}`;
  }

  get #typed() {
    return Object.fromEntries(new FormData(this.#form));
  }

  #onChange() {
    const draft = this.#form.hidden ? null : this.#typed;
    const place = draft && [draft.east, draft.north].map((text) => +text.replace(",", "."));
    this.model.pin = place?.every(Number.isFinite) ? place : null;
    remember(this.#draftName, draft);
    this.redraw();
  }

  async #submit() {
    const { parcel: id, ...others } = this.#typed;
    // A disabled button would lose the focus.
    $("add").ariaDisabled = this.#isSending = true;
    $("refusal").textContent = "";
    const { ok, message } = await post(this.model, "add", { id, ...others });
    $("add").ariaDisabled = this.#isSending = false;
    if (ok) {
      this.close();
      toast(message);
    } else {
      $("refusal").textContent = message;
      $("add").scrollIntoView({ block: "nearest" });
    }
  }
}
