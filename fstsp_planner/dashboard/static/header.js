// What stands above the map: the summary, the clock, the state of the link, and warnings.

import { $, element, setText } from "./dom.js";
import { countText, dateText, timeText } from "./format.js";

const MOST_ALERTS = 100;

export function drawClock(model) {
  const isKnown = model.now_s !== null;
  setText($("clock"), isKnown ? timeText(model, model.now_s) : "");
  setText($("date"), isKnown ? dateText(model) : "");
}

export function drawSummary({ title, plan: { parcels, summary, is_loading } }) {
  document.title = `${title} · fstsp_planner`;
  setText($("title"), title);
  const counts = Object.entries({
    late: (parcel) => parcel.late_s > 0,
    "not served": (parcel) => parcel.state === "unserved",
    unconfirmed: (parcel) => parcel.state === "unconfirmed",
  })
    .map(([words, isOne]) => [parcels.filter(isOne).length, words])
    .filter(([count]) => count)
    .map(([count, words]) => `${countText(count)} ${words}`);
  setText($("counts"), counts.length ? `${counts.join(", ")}${is_loading ? " so far" : ""}. ` : "");
  setText($("mission"), summary);
}

export function drawAlerts({ alerts }) {
  const shown = [...alerts].sort((a, b) => b.is_severe - a.is_severe).slice(0, MOST_ALERTS);
  const item = ({ source, text, is_severe }) =>
    element("li", is_severe && "bad", element("b", "", source), text);
  $("alerts").replaceChildren(...shown.map(item));
}

export function drawLink(model) {
  const lastKnown = model.now_s === null ? "" : " This is the last known state.";
  let loss = "";
  if (model.isLive && !model.isConnected)
    loss = `Lost the dashboard node, and so the planner.${lastKnown}`;
  else if (model.live?.is_lost)
    loss = lastKnown ? `Lost the planner.${lastKnown}` : "Waiting for the planner.";
  setText($("link"), loss ? "Lost" : model.isLive ? "Live" : "Saved plan");
  $("link").className = `pill ${loss ? "bad" : model.isLive ? "good" : ""}`;
  setText($("lost"), loss);
  $("lost").hidden = !loss;
  document.body.classList.toggle("is-lost", Boolean(loss));
}
