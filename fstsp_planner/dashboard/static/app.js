// Asks the server what has changed, keeps the clock, and redraws what needs it.

import { DepotList } from "./depot.js";
import { $, setText, whenReleased } from "./dom.js";
import { ParcelForm } from "./form.js";
import { drawAlerts, drawClock, drawLink, drawSummary } from "./header.js";
import { MapView } from "./map.js";
import { Model } from "./model.js";
import { ParcelList } from "./parcels.js";
import { recall, remember } from "./storage.js";
import { Timeline } from "./timeline.js";

const [LIVE_POLL_MS, SAVED_POLL_MS, LIST_EVERY_MS] = [200, 1000, 200];
const [LOST_AFTER_MS, GIVE_UP_MS] = [3000, 20000];

const model = new Model();
const stale = { ground: true, list: true, isAsked: false };
const replay = { isPlaying: false, frame_ms: 0, events: "", listed_ms: 0 };

/** The drones and the time-lines are always redrawn; the others only if named. */
function redraw(parts = {}) {
  Object.assign(stale, parts);
  if (!stale.isAsked) requestAnimationFrame((ms) => whenReleased(() => draw(ms)));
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
  drawClock(model);
  // The list marks times on another day, so it also changes at midnight.
  const events = `${model.eventsPassed} ${$("date").textContent}`;
  if (isDue && replay.events !== events) {
    Object.assign(replay, { events, listed_ms: frame_ms });
    stale.ground = stale.list = true;
  }
  if (stale.ground) map.drawGround();
  if (stale.list) list.draw();
  stale.ground = stale.list = false;
  map.drawAir();
  timeline.draw();
  depot.draw();
}

function seek(time_s) {
  if (model.isLive) return;
  $("seek").value = model.now_s = Math.min(Math.max(time_s, 0), model.end_s);
  remember(`time of ${model.title}`, model.now_s);
  redraw();
}

function play(isPlaying) {
  if (isPlaying && model.now_s >= model.end_s) model.now_s = 0;
  Object.assign(replay, { isPlaying, frame_ms: performance.now() });
  setText($("play"), isPlaying ? "Pause" : "Play");
  redraw();
}

/** Choosing a parcel or a drone again clears the choice. */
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
  form.open(xy);
}

function take(parts) {
  const isFirst = model.edition === undefined;
  model.take(parts);
  if (parts.alerts) drawAlerts(model);
  if (parts.title || parts.site || parts.plan) {
    drawSummary(model);
    $("seek").max = Math.ceil(model.end_s);
    $("player").hidden = model.isLive;
    $("new-order").hidden = !model.isLive;
    seek(isFirst ? (recall(`time of ${model.title}`) ?? 0) : model.now_s);
    if (isFirst && model.isLive) form.restore();
    redraw({ ground: true, list: true });
  } else if (parts.live || parts.batteries) redraw();
}

function showLink(isConnected) {
  model.isConnected = isConnected;
  if (model.edition !== undefined) drawLink(model);
}

async function poll(since) {
  let parts;
  let isAnswered = false;
  const showSilence = () => isAnswered || showLink(false); // A slow answer is still awaited.
  const timer = setTimeout(whenReleased, LOST_AFTER_MS, showSilence);
  try {
    const answer = await fetch(`state?since=${since}`, { signal: AbortSignal.timeout(GIVE_UP_MS) });
    if (answer.ok) parts = await answer.json();
    model.isGone = false;
  } catch (error) {
    model.isGone = error.name !== "TimeoutError";
  }
  isAnswered = true;
  clearTimeout(timer);
  await new Promise(whenReleased);
  const { version = since, ...changes } = parts ?? {};
  // A restarted server carries on, but another one on this port may show something else.
  const differs = (part) => part in changes && changes[part] !== model[part];
  if (since && ["edition", "title"].some(differs)) return location.reload();
  setTimeout(poll, model.isLive || changes.live ? LIVE_POLL_MS : SAVED_POLL_MS, version);
  if (parts) take(changes);
  showLink(Boolean(parts));
}

const map = new MapView(model, { redraw: () => redraw({ ground: true }), choose, onPlace });
const timeline = new Timeline(model, { redraw: () => redraw(), choose, seek });
const list = new ParcelList(model, { choose });
const depot = new DepotList(model);
const form = new ParcelForm(model, () => redraw());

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
