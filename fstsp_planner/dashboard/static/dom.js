// Builds the page's elements. Users' text only ever becomes text nodes.

const TIP_GAP_PX = 14;

export const $ = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function dot(colour) {
  const made = element("i", "dot");
  made.style.background = colour;
  return made;
}

/** Makes `children` the parent's, moving as few as it can, so that focus and clicks survive. */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    // An element that is moved loses the focus, so the others move around it.
    while (child !== next && child.contains(document.activeElement)) {
      next = next.nextElementSibling;
      next.previousElementSibling.remove();
    }
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

let afterPress = null; // While a button or a row is pressed: what waits for its release.

/** Whatever moves the page between a press and its release would make the click miss. */
export function whenReleased(action) {
  if (afterPress) afterPress.push(action);
  else action();
}

function release() {
  const actions = afterPress ?? [];
  afterPress = null;
  for (const action of actions) setTimeout(whenReleased, 0, action); // After the click.
}

addEventListener("pointerdown", ({ target }) => {
  if (target.closest("button, label, #rows li")) afterPress ??= [];
});
addEventListener("pointermove", ({ buttons }) => buttons || release());
for (const type of ["pointerup", "pointercancel", "contextmenu", "blur"])
  addEventListener(type, release);

export function showTip(text, event) {
  const tip = $("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  const [x, y, { offsetWidth, offsetHeight }] = [event.clientX, event.clientY, tip];
  const fitsBelow = y + TIP_GAP_PX + offsetHeight < innerHeight;
  tip.style.left = `${Math.min(x + TIP_GAP_PX, innerWidth - offsetWidth - TIP_GAP_PX)}px`;
  tip.style.top = `${fitsBelow ? y + TIP_GAP_PX : y - TIP_GAP_PX - offsetHeight}px`;
}

// A finger does not move away, so a tapped tip stays until the next touch.
for (const type of ["pointerdown", "scroll"]) addEventListener(type, () => showTip(""), true);

let toastTimer;

export function toast(text, isBad) {
  Object.assign($("toast"), { textContent: text, className: isBad ? "bad" : "", hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), 3000 + 50 * text.length);
}
