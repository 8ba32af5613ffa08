// SVG charts: scales, axes and a few kinds of mark.

import { h, svg } from "./dom.js";

const [WIDTH, HEIGHT] = [400, 240];
const PLOT = { left: 54, right: WIDTH - 14, top: 16, bottom: HEIGHT - 40 };
const MOST_TICKS = 7;

/** 1, 2 and 5 times each power of ten, from `low` to `high`. */
export function roundNumbers(low, high, multiples = [1, 2, 5]) {
  const found = [];
  if (!(low > 0 && high < Infinity)) return found;
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
    found.push(...multiples.map((each) => Number(`${each}e${power}`)));
  }
  return found.filter((each) => each >= low && each <= high);
}

export function logScale(low, high, title, format) {
  let ticks = roundNumbers(low, high);
  if (ticks.length > MOST_TICKS) ticks = roundNumbers(low, high, [1]);
  if (ticks.length < 2) ticks = linearScale(low, high).ticks;
  const stride = Math.ceil(ticks.length / MOST_TICKS);
  return {
    title,
    format,
    ticks: ticks.filter((_, at) => (ticks.length - 1 - at) % stride === 0),
    share: (value) => Math.log(Math.max(value, low) / low) / Math.log(high / low),
  };
}

export function linearScale(low, high, title, format, leastStep = 0) {
  const rough = Math.max((high - low) / 6, leastStep);
  const [step] = roundNumbers(rough, 10 * rough);
  const ticks = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) ticks.push(at * step + 0);
  return { title, format, ticks, share: (value) => (value - low) / (high - low) };
}

/** `draw(marks)` gives what is plotted, in the units of the scales. */
export function chart(title, across, up, draw, ...below) {
  const within = (share) => Math.min(Math.max(share, 0), 1);
  const x = (value) => PLOT.left + within(across.share(value)) * (PLOT.right - PLOT.left);
  const y = (value) => PLOT.bottom - within(up.share(value)) * (PLOT.bottom - PLOT.top);
  const middle = (PLOT.top + PLOT.bottom) / 2;
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
    across.ticks.map((tick) => [
      upright(x(tick), "grid"),
      label(x(tick), PLOT.bottom + 15, across.format(tick)),
    ]),
    up.ticks.map((tick) => [
      svg("path", { class: "grid", d: `M${PLOT.left} ${y(tick)}H${PLOT.right}` }),
      label(PLOT.left - 6, y(tick) + 4, up.format(tick), { "text-anchor": "end" }),
    ]),
    label((PLOT.left + PLOT.right) / 2, HEIGHT - 6, across.title),
    label(0, 0, up.title, { transform: `translate(9 ${middle}) rotate(-90)` }),
    draw(marks(x, y)),
  );
  return h("figure", { class: "card" }, h("h2", {}, title), picture, h("figcaption", {}, below));
}

function marks(x, y) {
  const path = (points) =>
    points.map(([a, b]) => `${x(a).toFixed(1)} ${y(b).toFixed(1)}`).join("L");
  const box = (kind, from, to, top, name) =>
    svg(
      "rect",
      { class: kind, x: x(from), width: x(to) - x(from), y: top, height: PLOT.bottom - top },
      svg("title", {}, name),
    );
  return {
    line: (points) => svg("path", { class: "line", d: `M${path(points)}` }),
    area: (points) =>
      svg("path", { class: "area", d: `M${path(points)}V${PLOT.bottom}H${x(points[0][0])}Z` }),
    band: (from, to, name) => box("band", from, to, PLOT.top, name),
    bar: (from, to, value, name) => box("bar", from, to, y(value), name),
    dot: (a, b) => svg("circle", { class: "dot", cx: x(a), cy: y(b), r: 3.5 }),
    /** Rules come most important first, and one is labelled only if there is room. */
    rules: (rules) => {
      const labelled = [];
      return rules.map(([at, text]) => {
        const centre = Math.min(x(at), WIDTH - 20);
        const free = labelled.every((other) => Math.abs(other - centre) > 40);
        if (free) labelled.push(centre);
        return [upright(x(at), "rule"), free && label(centre, 11, text, { class: "flag" })];
      });
    },
  };
}

function upright(x, kind) {
  return svg("path", { class: kind, d: `M${x} ${PLOT.top}V${PLOT.bottom}` });
}

function label(x, y, text, attributes) {
  return svg("text", { x, y, "text-anchor": "middle", ...attributes }, text);
}
