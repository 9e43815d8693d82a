// What the map and the time-lines share: a sharp canvas, the theme's colours, and gestures.

const TONES = ["card", "land", "line", "grid", "ink", "muted", "accent", "bad", "window", "hover"];
const CLICK_PX = 8; // A press that moves further is a drag.
export const [MOUSE_REACH_PX, FINGER_REACH_PX] = [10, 22];

export function theme() {
  const style = getComputedStyle(document.documentElement);
  return Object.fromEntries(
    TONES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]),
  );
}

/** A cleared context that counts in CSS pixels. */
export function cleared(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((px) =>
    Math.round(px * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, {
    globalAlpha: 1,
    font: "12px system-ui, sans-serif",
    lineCap: "round",
    lineJoin: "round",
    textBaseline: "middle",
  });
}

export function stroke(pen, colour, width, ...points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

export function disc(pen, [x, y], radius, fill, edge, width = 1.5) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (edge) Object.assign(pen, { strokeStyle: edge, lineWidth: width }).stroke();
}

/** Calls `drag(dx, dy)`, `pinch(factor, at)`, `click(at, reach_px, event)` and `hover(at or null, event)`. */
export function onGestures(canvas, { drag, pinch, click, hover }) {
  const pointers = new Map();
  const at = (event) => [event.offsetX, event.offsetY];
  let [moved_px, reach_px] = [0, MOUSE_REACH_PX];
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    reach_px = event.pointerType === "touch" ? FINGER_REACH_PX : MOUSE_REACH_PX;
    moved_px = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, at(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [was, now] = [pointers.get(event.pointerId), at(event)];
    if (!was) return hover(now, event);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const gap = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    pointers.set(event.pointerId, now);
    moved_px += Math.hypot(now[0] - was[0], now[1] - was[1]);
    if (other) pinch(gap(now) / gap(was), other);
    else if (moved_px > CLICK_PX) drag(now[0] - was[0], now[1] - was[1]);
  });
  for (const end of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(end, (event) => pointers.delete(event.pointerId));
  }
  canvas.addEventListener("click", (event) => {
    if (moved_px <= CLICK_PX) click(at(event), reach_px, event);
  });
  canvas.addEventListener("pointerleave", (event) => {
    if (event.pointerType !== "touch") hover(null, event);
  });
}
