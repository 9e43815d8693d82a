// Times, lengths and states in words.

const DAY_S = 86400;
const two = (number) => String(number).padStart(2, "0");

export const STATES = {
  planned: "Planned",
  queued: "Queued",
  in_flight: "In flight",
  delivered: "Delivered",
  unconfirmed: "Unconfirmed",
  unserved: "Not served",
  rejected: "Rejected",
  cancelled: "Cancelled",
};

/** Seconds on the wall clock: the plan's own, or else the browser's. With no clock, elapsed. */
export function wallSeconds(clock, time_s) {
  if (!clock) return time_s;
  const utc_s = clock.zero_s + time_s;
  return utc_s + (clock.utc_offset_s ?? -60 * new Date(1000 * utc_s).getTimezoneOffset());
}

/** `short` leaves out seconds that are zero. A day other than today's is marked. */
export function timeText({ site: { clock }, now_s }, time_s, short = false) {
  const wall_s = Math.round(wallSeconds(clock, time_s));
  const [hours, minutes, seconds] = [wall_s / 3600, (wall_s / 60) % 60, wall_s % 60].map(
    Math.floor,
  );
  if (!clock) return wall_s < 0 ? "" : `${hours}:${two(minutes)}:${two(seconds)}`;
  const days =
    Math.floor(wall_s / DAY_S) - Math.floor(Math.round(wallSeconds(clock, now_s)) / DAY_S);
  const tail = short && !seconds ? "" : `:${two(seconds)}`;
  return `${two(hours % 24)}:${two(minutes)}${tail}${days ? ` ${days > 0 ? "+" : ""}${days}d` : ""}`;
}

export function spanText(span_s) {
  if (span_s < 120) return `${Math.ceil(span_s)} s`;
  const minutes = Math.round(span_s / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function windowText(model, { earliest_s, latest_s }) {
  const [from, by] = [earliest_s, latest_s].map((s) => s != null && timeText(model, s, true));
  return from && by ? `${from}–${by}` : (from && `from ${from}`) || (by && `by ${by}`) || "";
}

export function parcelTip(model, parcel) {
  const when = parcel.time_s == null ? "" : `, ${timeText(model, parcel.time_s)}`;
  const promise = windowText(model, parcel);
  return [
    parcel.id,
    STATES[model.stateOf(parcel)] + when,
    promise && `Window ${promise}`,
    parcel.late_s && `${spanText(parcel.late_s)} late`,
  ]
    .filter(Boolean)
    .join("\n");
}

export const clipped = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
