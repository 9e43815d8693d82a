// Writes names on the map where they cover no marker and no other name.

import { clipped } from "./format.js";

const [HALF_LINE_PX, MOST_CHARACTERS] = [7, 22];
const GAPS_PX = [1, 11]; // From the marker. The wider one clears a drone that is on it.
// Where a name may go, best first: below, above, right, left, and then the corners.
const SIDES = [
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
  [1, 1],
  [-1, 1],
  [1, -1],
  [-1, -1],
];

export class Labels {
  /** Each of `taken` is a box: its middle, half its width and half its height. */
  constructor(pen, halo, view, taken = []) {
    Object.assign(this, { pen, halo, view, taken: [...taken] });
  }

  avoid([x, y], radius) {
    this.taken.push([x, y, radius, radius]);
  }

  /** Beside a marker of this radius, or on the point if that is 0. With no room, it is left out. */
  write(text, [x, y], radius, colour, weight = "normal") {
    const { pen, view } = this;
    if (!view.shows([x, y])) return;
    pen.font = `${weight} 12px system-ui, sans-serif`;
    const shown = clipped(text, MOST_CHARACTERS);
    const half = pen.measureText(shown).width / 2 + 2;
    const beside = GAPS_PX.flatMap((gap) => SIDES.map((side) => [...side, radius + gap]));
    const box = [...(radius ? [] : [[0, 0, 0]]), ...beside]
      .map(([right, down, away]) => [
        Math.min(Math.max(x + right * (away + half), half), view.width - half),
        y + down * (away + HALF_LINE_PX),
        half,
        HALF_LINE_PX,
      ])
      .find((each) => this.#isFree(each));
    if (!box) return;
    this.taken.push(box);
    Object.assign(pen, { textAlign: "center", strokeStyle: this.halo, lineWidth: 3.5 });
    pen.strokeText(shown, box[0], box[1]);
    Object.assign(pen, { fillStyle: colour }).fillText(shown, box[0], box[1]);
  }

  #isFree([x, y, across, up]) {
    const overlaps = (box) =>
      Math.abs(box[0] - x) < box[2] + across && Math.abs(box[1] - y) < box[3] + up;
    return y >= up && y <= this.view.height - up && !this.taken.some(overlaps);
  }
}
