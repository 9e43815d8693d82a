// What a drone is doing, in words.

import { clipped, timeText } from "./format.js";

const MOST_CHARACTERS = 24; // Of a parcel's id. The list has it in full.

export function activityText(model, drone) {
  const [report, trip] = [model.reportOf(drone), model.tripOut(drone)];
  return [
    drone.is_withdrawn && "out of service",
    report?.is_stale && "no position",
    report?.will_arm && !report.is_stale && "arms by itself",
    report?.charge && `${Math.round(100 * report.charge)}%`,
    trip && report && !report.is_stale && `${report.height_m} m`,
    trip ? drone.stage || onTrip(model, trip) : !drone.is_withdrawn && onGround(model, drone),
  ]
    .filter(Boolean)
    .join(" · ");
}

function onGround(model, drone) {
  const next = model.plan.trips.find(
    (trip) => trip.drone === drone.name && model.phaseOf(trip) === "ahead",
  );
  return next ? `next ${timeText(model, next.span_s[0])}` : "idle";
}

/** A parcel is delivered when its release begins, and the drone stays until that has ended. */
function onTrip(model, { visits, span_s }) {
  const { now_s } = model;
  if (now_s < span_s[0]) return `leaves ${timeText(model, span_s[0])}`;
  const stops = visits.map(([id, arrive_s, release_s, leave_s]) => {
    const parcel = model.parcel(id);
    const isDone = parcel !== undefined && model.stateOf(parcel) === "delivered";
    const stay_s = leave_s - release_s;
    const isThere =
      now_s < leave_s && (isDone ? now_s < parcel.time_s + stay_s : now_s >= arrive_s);
    return { name: clipped(id, MOST_CHARACTERS), isDone, isThere };
  });
  const [last, next] = [stops.findLast((stop) => stop.isDone), stops.find((stop) => !stop.isDone)];
  if (last?.isThere) return `at ${last.name}`;
  return next ? `${next.isThere ? "at" : "to"} ${next.name}` : "returning";
}
