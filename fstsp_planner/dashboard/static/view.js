// Which part of the frame the map shows.

const [LEAST_PX_PER_M, MOST_PX_PER_M] = [0.001, 40];
const MARGIN_PX = 30; // Room for a name beside the outermost stop.

export class View {
  centre = [0, 0];
  px_per_m = 1;
  width = 1;
  height = 1;

  toPixel([x, y]) {
    return [
      this.width / 2 + (x - this.centre[0]) * this.px_per_m,
      this.height / 2 - (y - this.centre[1]) * this.px_per_m,
    ];
  }

  toMetres([x, y]) {
    return [
      this.centre[0] + (x - this.width / 2) / this.px_per_m,
      this.centre[1] - (y - this.height / 2) / this.px_per_m,
    ];
  }

  shows([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  pan(right_px, down_px) {
    this.centre = this.toMetres([this.width / 2 - right_px, this.height / 2 - down_px]);
  }

  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const fixed = this.toMetres(pixel);
    this.px_per_m = Math.min(Math.max(this.px_per_m * factor, LEAST_PX_PER_M), MOST_PX_PER_M);
    const moved = this.toPixel(fixed);
    this.pan(pixel[0] - moved[0], pixel[1] - moved[1]);
  }

  fit(points) {
    const spans = [this.width, this.height].map((size_px, axis) => {
      const [low, high] = [Math.min, Math.max].map((pick) =>
        points.reduce((m, p) => pick(m, p[axis]), points[0][axis]),
      );
      const span_m = points.length > 1 ? Math.max(high - low, 50) : 1000;
      return { middle: (low + high) / 2, px_per_m: Math.max(size_px - 2 * MARGIN_PX, 10) / span_m };
    });
    this.centre = spans.map((span) => span.middle);
    this.px_per_m = Math.min(...spans.map((span) => span.px_per_m));
  }

  /** A round length of 50 to 125 pixels. */
  get step_m() {
    const power = 10 ** Math.floor(Math.log10(125 / this.px_per_m));
    return [5, 2, 1].map((digit) => digit * power).find((step_m) => step_m * this.px_per_m <= 125);
  }
}
