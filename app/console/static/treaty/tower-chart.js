// A picture of the tower. Each stretch between two layers' ends has the same height.

import { h, remark, svg } from "../dom.js";
import { compact, exactPercent, figure } from "../format.js";

const [WIDTH, LEFT, MARGIN] = [400, 66, 10];

/** `premiumOf(layer)` is the price to write in a layer. */
export function towerChart(layers, premiumOf) {
  const top = (layer) => layer.attachment + (layer.limit ?? Infinity);
  const ends = [...new Set([0, ...layers.flatMap((each) => [each.attachment, top(each)])])];
  ends.sort((a, b) => a - b);
  const step = Math.max(36, 150 / (ends.length - 1));
  const y = (amount) => MARGIN + step * (ends.length - 1 - ends.indexOf(amount));
  const lanes = laneOfEach(layers, top);
  const width = (WIDTH - LEFT) / (Math.max(...lanes) + 1);

  function block(kind, [from, to], x, across, ...lines) {
    const middle = (y(from) + y(to)) / 2 + 4 - 7 * (lines.length - 1);
    return svg(
      "g",
      { class: kind },
      svg("rect", { x, y: y(to), width: across, height: y(from) - y(to) }),
      lines.map((line, at) =>
        svg("text", { x: x + across / 2, y: middle + 14 * at, "text-anchor": "middle" }, line),
      ),
    );
  }

  const kept = ends
    .slice(1)
    .map((to, at) => [ends[at], to])
    .filter(([from, to]) => !layers.some((each) => each.attachment < to && top(each) > from));
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${y(0) + MARGIN}`, role: "img", "aria-label": "The tower" },
    ends.map((end) =>
      svg("text", { x: LEFT - 6, y: y(end) + 4, "text-anchor": "end" }, amount(end)),
    ),
    kept.map((stretch) => block("retained", stretch, LEFT, WIDTH - LEFT, "retained")),
    layers.map((layer, at) => {
      const share = layer.share < 1 ? `${exactPercent(layer.share)} of ` : "";
      const name = `${share}${amount(layer.limit ?? Infinity)} xs ${amount(layer.attachment)}`;
      const stretch = [layer.attachment, top(layer)];
      return block(
        "ceded",
        stretch,
        LEFT + lanes[at] * width,
        width,
        name,
        figure(premiumOf(layer)),
      );
    }),
  );
  return h(
    "figure",
    { class: "tower" },
    picture,
    remark("Each layer with its premium. Not to scale."),
  );
}

function amount(value) {
  return value === Infinity ? "unlimited" : compact(value);
}

/** Layers that overlap stand side by side. */
function laneOfEach(layers, top) {
  const lanes = [];
  for (const layer of layers) {
    const taken = lanes.filter(
      (_, at) => layers[at].attachment < top(layer) && top(layers[at]) > layer.attachment,
    );
    lanes.push(layers.findIndex((_, lane) => !taken.includes(lane)));
  }
  return lanes;
}
