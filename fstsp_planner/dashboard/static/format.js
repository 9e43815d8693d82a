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

/** Seconds in the plan's time zone, or else in the browser's. With no clock, those since zero. */
export function wallSeconds(clock, time_s) {
  if (!clock) return time_s;
  const utc_s = clock.zero_s + time_s;
  return utc_s + (clock.utc_offset_s ?? -60 * new Date(1000 * utc_s).getTimezoneOffset());
}

/** `short` leaves out seconds that are zero. A day other than today's is marked. */
export function timeText({ clock, now_s }, time_s, short = false) {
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

/** The date and zone of the time that is shown, or what that time counts from. */
export function dateText({ clock, now_s, isLive }) {
  if (!clock) return isLive ? "simulated time" : "since the start";
  const wall_s = wallSeconds(clock, now_s);
  const date = new Date(1000 * Math.round(wall_s));
  if (isNaN(date)) return "";
  const offset_min = Math.round((wall_s - clock.zero_s - now_s) / 60);
  const offset = `${two(Math.floor(Math.abs(offset_min) / 60))}:${two(Math.abs(offset_min) % 60)}`;
  const [weekday, day, month, year] = date.toUTCString().split(/,? /);
  return `${weekday} ${+day} ${month} ${year}, UTC${offset_min < 0 ? "−" : "+"}${offset}`;
}

/** A short span has one decimal, as in the planner's messages. */
export function spanText(span_s) {
  if (span_s < 120) return `${Math.max(span_s, 0.1).toFixed(1)} s`;
  const [seconds, minutes] = [Math.round(span_s), Math.round(span_s / 60)];
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const countText = (count) => count.toLocaleString("en");

export function windowText(model, { earliest_s, latest_s }) {
  const [from, by] = [earliest_s, latest_s].map((s) => s != null && timeText(model, s, true));
  return from && by ? `${from}–${by}` : (from && `from ${from}`) || (by && `by ${by}`) || "";
}

export function parcelTip(model, parcel, separator = "\n") {
  const when = parcel.time_s == null ? "" : `, ${timeText(model, parcel.time_s)}`;
  const promise = windowText(model, parcel);
  return [
    parcel.id,
    STATES[model.stateOf(parcel)] + when,
    promise && `Window ${promise}`,
    parcel.late_s && `${spanText(parcel.late_s)} late`,
  ]
    .filter(Boolean)
    .join(separator);
}

export function clipped(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}
