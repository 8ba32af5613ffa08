// The charts of a quote, each with its figures in a table.

import { chart, linearScale, logScale } from "../chart.js";
import { h, remark } from "../dom.js";
import { compact, exact, exactPercent, layerName, percent } from "../format.js";
import { table } from "../tables.js";

const LEAST_CHANCE = 1e-6;
const MOST_MASSES_DRAWN = 5;

export function severityCharts(curves, layers, noun) {
  const across = logScale(curves.low, curves.high, `${noun} (log scale)`, compact);
  return [
    densityChart(curves, across),
    exceedanceChart(curves, across, layers),
    ilfChart(curves.ilf),
  ];
}

export function countChart(bars) {
  const name = ({ from, to }) => (from === to ? exact(to) : `${exact(from)} to ${exact(to)}`);
  const [low, high] = [bars[0].from - 0.6, bars.at(-1).to + 0.6];
  const tallest = Math.max(...bars.map((each) => each.probability));
  return chart(
    "Number of claims",
    linearScale(low, high, "Claims in one unit of exposure", exact, 1),
    linearScale(0, 1.05 * tallest, "Probability", exactPercent),
    ({ bar }) =>
      bars.map((each) => bar(each.from - 0.4, each.to + 0.4, each.probability, name(each))),
    figures("Probabilities", bars, [
      { title: "Claims", cell: name },
      { title: "Probability", cell: (each) => percent(each.probability) },
      { title: "Of more", cell: (each) => percent(each.exceedance) },
    ]),
  );
}

function densityChart({ density, masses, unpaid }, across) {
  const tallest = Math.max(...density.map(([, height]) => height), 0.001);
  const likeliest = masses.toSorted((a, b) => b.probability - a.probability);
  const drawn = likeliest.slice(0, MOST_MASSES_DRAWN);
  const fixed = [...(unpaid > 0 ? [{ amount: 0, probability: unpaid }] : []), ...masses];
  fixed.sort((a, b) => a.amount - b.amount);
  return chart(
    "Density",
    across,
    linearScale(0, 1.08 * tallest, "Probability per tenfold step", compact),
    ({ area, line, rules }) => [
      rules(drawn.map((each) => [each.amount, percent(each.probability)])),
      area(density),
      line(density),
    ],
    remark(
      "Area is probability.",
      masses.length > 0 && " A dashed line is an exact amount with a probability of its own.",
      masses.length > drawn.length &&
        ` The ${drawn.length} likeliest of ${masses.length} are drawn.`,
      unpaid > 0 && ` ${percent(unpaid)} of claims pay nothing, and are not drawn.`,
    ),
    fixed.length > 0 &&
      figures("Point masses", fixed, [
        { title: "Exactly", cell: (each) => exact(each.amount) },
        { title: "Probability", cell: (each) => percent(each.probability) },
      ]),
  );
}

function exceedanceChart({ exceedance, roundExceedance, high }, across, asked) {
  const layers = asked.filter((each) => each.attachment < high);
  const least = Math.min(...exceedance.map(([, chance]) => chance).filter((each) => each > 0), 0.1);
  const floor = Math.max(10 ** Math.floor(Math.log10(least / 1.5)), LEAST_CHANCE);
  // The line ends where it leaves the chart. Run along the floor, it would overstate the tail.
  const leaves = exceedance.findIndex(([, chance]) => chance < floor);
  return chart(
    "Exceedance curve",
    across,
    logScale(floor, 1, "", exactPercent),
    ({ band, line }) => [
      layers.map((each) =>
        band(each.attachment, each.attachment + (each.limit ?? Infinity), layerName(each)),
      ),
      line(leaves < 0 ? exceedance : exceedance.slice(0, leaves + 1)),
    ],
    remark(
      "The chance that one claim exceeds an amount.",
      layers.length > 0 && " Layers are shaded.",
    ),
    figures("Exceedance probabilities", roundExceedance, [
      { title: "Amount", cell: ([amount]) => exact(amount) },
      // One less the CDF can round to 0, though a larger claim is still possible.
      { title: "Chance", cell: ([, chance]) => percent(Math.max(chance, Number.MIN_VALUE)) },
    ]),
  );
}

function ilfChart({ basic, curve }) {
  const points = curve.map((each) => [each.limit, each.factor]);
  return chart(
    "ILF curve",
    logScale(points[0][0], points.at(-1)[0], "Limit (log scale)", compact),
    linearScale(0, 1.08 * points.at(-1)[1], "Increased limit factor", compact),
    ({ line, dot }) => [line(points), dot(basic, 1)],
    remark(`Relative to a basic limit of ${exact(basic)}.`),
  );
}

function figures(title, rows, columns) {
  return h("details", {}, h("summary", {}, title), table(title, rows, columns));
}
