// Runs before the page's own scripts. It notes what is drawn, and finds text that cannot be read.

const boxes = new Map(); // By canvas, since it was last cleared.

function watch(method, note) {
  const original = CanvasRenderingContext2D.prototype[method];
  CanvasRenderingContext2D.prototype[method] = function (...values) {
    note(this, ...values);
    return original.apply(this, values);
  };
}

function add(pen, text, x, y, [left, top, right, bottom]) {
  const matrix = pen.getTransform();
  const at = matrix.transformPoint({ x, y });
  const scale = Math.hypot(matrix.a, matrix.b);
  const edges = [
    at.x - scale * left,
    at.y - scale * top,
    at.x + scale * right,
    at.y + scale * bottom,
  ];
  boxes.get(pen.canvas.id)?.push([text, ...edges.map((px) => px / devicePixelRatio)]);
}

watch("clearRect", (pen) => boxes.set(pen.canvas.id, []));
watch("arc", (pen, x, y, radius) => add(pen, "", x, y, Array(4).fill(radius)));
watch("fillText", (pen, text, x, y) => {
  const size = pen.measureText(text);
  const edges = ["Left", "Ascent", "Right", "Descent"].map(
    (edge) => size[`actualBoundingBox${edge}`],
  );
  add(pen, text, x, y, edges);
});

function drawn(id) {
  const { x, y } = document.getElementById(id).getBoundingClientRect();
  return boxes.get(id).map(([text, left, top, right, bottom]) => ({
    text,
    left: x + left,
    top: y + top,
    right: x + right,
    bottom: y + bottom,
  }));
}

const isWider = (box, frame) => box.left < frame.left - 1 || box.right > frame.right + 1;
const isTaller = (box, frame) => box.top < frame.top - 1 || box.bottom > frame.bottom + 1;

/** Scrolling up and down is allowed, and scrolling sideways is not. */
function isCut(node) {
  const range = document.createRange();
  range.selectNode(node);
  const box = range.getBoundingClientRect();
  if (!box.width) return false;
  let canScroll = false;
  for (let parent = node.parentElement; parent !== document.body; parent = parent.parentElement) {
    const [{ overflowY, display }, frame] = [
      getComputedStyle(parent),
      parent.getBoundingClientRect(),
    ];
    if (display !== "contents" && isWider(box, frame)) return true;
    canScroll ||= overflowY === "auto";
    if (overflowY === "hidden" && !canScroll && isTaller(box, frame)) return true;
  }
  return isWider(box, { left: 0, right: innerWidth });
}

function cutTexts() {
  const cut = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) if (isCut(walker.currentNode)) cut.push(walker.currentNode.data);
  for (const id of boxes.keys()) {
    const frame = document.getElementById(id).getBoundingClientRect();
    const isOutside = (box) => box.text && (isWider(box, frame) || isTaller(box, frame));
    for (const box of drawn(id).filter(isOutside)) cut.push(box.text);
  }
  return cut;
}

const frame = () => new Promise(requestAnimationFrame);
// A change of size is noticed in one frame, and drawn in the next.
const nextFrame = () => frame().then(frame).then(frame);

const images = [];
window.Image = class extends Image {
  constructor() {
    super();
    images.push(this);
  }
};
const haveImagesLoaded = () => images.length > 0 && images.every((image) => image.complete);

window.probe = { drawn, cutTexts, haveImagesLoaded, nextFrame };
