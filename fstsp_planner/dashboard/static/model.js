// What the server last sent, the time being shown, and what the operator has chosen.

const COLOURS = [
  "#2f74c9",
  "#e0730f",
  "#c2409a",
  "#0f9494",
  "#8256d0",
  "#8a8f16",
  "#a2653c",
  "#3b9fdc",
  "#5d7590",
  "#2f9a4e",
];
const NO_DRONE = "#8a94a0";

export class Model {
  title = "fstsp_planner";
  clock = null;
  site = { has_map: true, depot: [0, 0], wind: [0, 0], zones: [] };
  plan = { summary: "", is_loading: true, drones: [], trips: [], parcels: [] };
  batteries = [];
  alerts = [];
  tiles = "";
  live = null; // Only for a running planner.
  isConnected = false; // To the page's server.
  isGone = false; // The server is not just slow: the last connection to it failed.
  now_s = null;
  end_s = 0;
  chosen = {}; // A parcel's id, or a drone's name.
  pin = null; // Where the parcel that is being ordered would go.
  #parcels = new Map();
  #trips = new Map();
  #colours = new Map();

  get isLive() {
    return this.live !== null;
  }

  take(parts) {
    Object.assign(this, parts);
    this.now_s = this.isLive ? (this.live.now_s ?? this.now_s) : (this.now_s ?? 0);
    if (!parts.plan) return;
    const { drones, trips, parcels } = this.plan;
    this.#parcels = new Map(parcels.map((parcel) => [parcel.id, parcel]));
    this.#trips = new Map(trips.flatMap((trip) => trip.visits.map(([id]) => [id, trip])));
    this.#colours = new Map(drones.map(({ name }, n) => [name, COLOURS[n % COLOURS.length]]));
    this.end_s = trips.reduce((end_s, trip) => Math.max(end_s, trip.span_s[1]), 0);
  }

  parcel(id) {
    return this.#parcels.get(id);
  }

  colourOf(drone) {
    return this.#colours.get(drone) ?? NO_DRONE;
  }

  /** In a replay, a planned parcel's state follows the clock. */
  stateOf(parcel) {
    if (parcel.state !== "planned") return parcel.state;
    if (this.now_s >= parcel.time_s) return "delivered";
    return this.phaseOf(this.#trips.get(parcel.id)) === "ahead" ? "planned" : "in_flight";
  }

  phaseOf(trip) {
    if (this.isLive) return trip.is_out ? "out" : "ahead";
    if (this.now_s >= trip.span_s[1]) return "flown";
    return this.now_s > trip.span_s[0] ? "out" : "ahead";
  }

  /** Changes whenever a replay passes a take-off, a release or a landing. */
  get eventsPassed() {
    if (this.isLive) return 0;
    let count = 0;
    for (const { span_s } of this.plan.trips)
      count += (this.now_s > span_s[0]) + (this.now_s >= span_s[1]);
    for (const parcel of this.plan.parcels) count += this.now_s >= parcel.time_s;
    return count;
  }

  /** Null while nothing is chosen. */
  isChosen(trip) {
    const own = this.#trips.get(this.chosen.id);
    if (own) return own === trip;
    return this.chosen.drone === undefined ? null : this.chosen.drone === trip.drone;
  }

  tripOut(drone) {
    return this.plan.trips.find(
      (trip) => trip.drone === drone.name && this.phaseOf(trip) === "out",
    );
  }

  reportOf(drone) {
    return this.live?.vehicles.find((vehicle) => vehicle.drone === drone.name);
  }

  /** Where its bridge last saw a drone, or else where its plan has it. */
  placeOf(drone) {
    const report = this.reportOf(drone);
    const trip = this.tripOut(drone);
    if (report) return { ...report, isOut: Boolean(trip), isSure: !report.is_stale };
    let [xy, yaw] = [drone.pad, Math.PI / 2];
    for (const [x, y, , from_s, to_s] of trip && !drone.stage ? trip.track : []) {
      if (this.now_s < from_s) break;
      const share = this.now_s >= to_s ? 1 : (this.now_s - from_s) / (to_s - from_s);
      if (x !== xy[0] || y !== xy[1]) yaw = Math.atan2(y - xy[1], x - xy[0]);
      xy = [xy[0] + share * (x - xy[0]), xy[1] + share * (y - xy[1])];
    }
    return { xy, yaw, isOut: Boolean(trip), isSure: !this.isLive };
  }
}
