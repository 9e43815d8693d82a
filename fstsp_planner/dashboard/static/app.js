// Asks the server what has changed, keeps the clock, and redraws what needs it.

import { $, element, setText } from "./dom.js";
import { timeText } from "./format.js";
import { MapView } from "./map.js";
import { Model } from "./model.js";
import { OrderForm, cancel } from "./orders.js";
import { ParcelList } from "./parcels.js";
import { Timeline } from "./timeline.js";

const [POLL_MS, SAVED_POLL_MS, PATIENCE_MS, LIST_EVERY_MS] = [200, 2000, 3000, 200];
const [GIVE_UP_MS, MOST_ALERTS] = [20000, 100];

const model = new Model();
const stale = { ground: true, list: true, isAsked: false };
const replay = { isPlaying: false, frame_ms: 0, events: 0, listed_ms: 0 };

/** The drones and the time-lines are always redrawn; the others only if named. */
function redraw(parts = {}) {
  Object.assign(stale, parts);
  if (!stale.isAsked) requestAnimationFrame(draw);
  stale.isAsked = true;
}

function draw(frame_ms) {
  stale.isAsked = false;
  if (replay.isPlaying) {
    const step_ms = Math.min(Math.max(frame_ms - replay.frame_ms, 0), 500);
    replay.frame_ms = frame_ms;
    seek(model.now_s + (step_ms / 1000) * $("rate").value);
    if (model.now_s >= model.end_s) play(false);
  }
  const isDue = !replay.isPlaying || frame_ms > replay.listed_ms + LIST_EVERY_MS;
  if (isDue && replay.events !== model.eventsPassed) {
    Object.assign(replay, { events: model.eventsPassed, listed_ms: frame_ms });
    stale.ground = stale.list = true;
  }
  if (stale.ground) map.drawGround();
  if (stale.list) list.draw();
  stale.ground = stale.list = false;
  map.drawAir();
  timeline.draw();
  setText($("clock"), timeText(model, model.now_s));
}

function seek(time_s) {
  if (model.isLive) return;
  $("seek").value = model.now_s = Math.min(Math.max(time_s, 0), model.end_s);
  redraw();
}

function play(isPlaying) {
  if (isPlaying && model.now_s >= model.end_s) model.now_s = 0;
  Object.assign(replay, { isPlaying, frame_ms: performance.now() });
  setText($("play"), isPlaying ? "Pause" : "Play");
  redraw();
}

/** Choosing a parcel or a drone again lets go of it. */
function choose(chosen) {
  const isSame = chosen.id === model.chosen.id && chosen.drone === model.chosen.drone;
  model.chosen = isSame ? {} : chosen;
  const xy = model.parcel(model.chosen.id)?.xy;
  if (xy) map.reveal(xy);
  list.reveal(model.chosen.id);
  redraw({ ground: true });
}

function onPlace(xy) {
  choose({});
  if (!model.isLive) return;
  map.hold();
  form.open(xy, xy[0] > map.view.centre[0]);
}

function take(parts) {
  model.take(parts);
  if (parts.pulse?.now_s != null) model.now_s = parts.pulse.now_s;
  if (parts.alerts) {
    const alerts = [...model.alerts]
      .sort((a, b) => b.is_severe - a.is_severe)
      .slice(0, MOST_ALERTS);
    const item = ({ source, text, is_severe }) =>
      element("li", is_severe && "bad", element("b", "", source), text);
    $("alerts").replaceChildren(...alerts.map(item));
  }
  if (parts.site || parts.plan) {
    document.title = `${model.site.title} · fstsp_planner`;
    setText($("title"), model.site.title);
    setText($("summary"), model.plan.summary);
    $("seek").max = Math.ceil(model.end_s);
    $("player").hidden = model.isLive;
    $("new-order").hidden = !model.isLive;
    redraw({ ground: true, list: true });
  } else if (parts.pulse) redraw();
}

function showLink(isServed) {
  let [label, loss] = [model.isLive ? "Live" : "Saved plan", ""];
  if (model.isLive && !isServed) {
    [label, loss] = [
      "Lost",
      "Lost the dashboard node, and so the planner. This is the last known state.",
    ];
  } else if (model.pulse?.now_s === null) {
    const hasSeenOne = model.plan.summary !== "";
    [label, loss] = [
      "Lost",
      hasSeenOne ? "Lost the planner. This is the last known state." : "Waiting for the planner.",
    ];
  }
  setText($("link"), label);
  $("link").className = `pill ${loss ? "bad" : model.isLive ? "good" : ""}`;
  setText($("lost"), loss);
  $("lost").hidden = !loss;
  document.body.classList.toggle("is-lost", Boolean(loss));
}

async function poll(since) {
  let parts;
  const doubt = setTimeout(showLink, PATIENCE_MS, false); // A slow answer is still awaited.
  try {
    const answer = await fetch(`state?since=${since}`, { signal: AbortSignal.timeout(GIVE_UP_MS) });
    if (answer.ok) parts = await answer.json();
  } catch {
    // Shown as a lost link.
  }
  clearTimeout(doubt);
  const { version = since, ...changes } = parts ?? {};
  // Another server on this port may show something else altogether.
  if (since && version.split("-")[0] !== since.split("-")[0]) return location.reload();
  setTimeout(poll, model.isLive || changes.pulse ? POLL_MS : SAVED_POLL_MS, version);
  take(changes);
  showLink(Boolean(parts));
}

const map = new MapView(model, { redraw: () => redraw({ ground: true }), choose, onPlace });
const timeline = new Timeline(model, { redraw: () => redraw(), choose, seek });
const list = new ParcelList(model, { choose, cancel });
const form = new OrderForm(model, () => redraw());

$("play").onclick = () => play(!replay.isPlaying);
$("seek").oninput = () => seek(+$("seek").value);
$("new-order").onclick = () => onPlace(map.view.centre);
addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  form.close();
  choose({});
});
matchMedia("(prefers-color-scheme: dark)").onchange = () => redraw({ ground: true });
poll("");
