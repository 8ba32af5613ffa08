// The points behind a quote's charts. Every probability comes from the API's CDF, so the charts
// hold for any family of distribution and under any policy terms.

import { json, modelPath } from "../api.js";
import { roundNumbers } from "../chart.js";
import { compact, versionName } from "../format.js";

const STEPS = 160;
const MOST_MASSES = 200;
const MOST_USUAL_LIMITS = 10;
const MOST_BARS = 40;

/**
 * `basis` is the risk and its policy terms. Only the ILFs have `alae`, so the charts of a claim are
 * of its indemnity. Null when next to nothing is ever paid.
 */
export async function severityCurves(reference, basis, layers, wanted = {}) {
  const ask = (route, asked) => json(modelPath(reference, route), { ...basis, ...asked });
  const first = await ask("quote", { cdf: [0], parameters: true });
  const unpaid = first.cdf[0].probability;
  if (unpaid > 1 - 1e-9) return null;

  const levels = [0.002, 0.9, 0.9999].map((level) => unpaid + level * (1 - unpaid));
  const { quantiles } = await ask("quote", { quantiles: levels });
  const [least, large, largest] = quantiles.map((each) => each.value);
  const tops = layers.map((each) => each.attachment + (each.limit ?? 0));
  const reach = Math.min(Math.max(largest, ...tops), 100 * largest, basis.policy_limit ?? Infinity);
  const [low, high] = [Math.max(least, large * 1e-6) / 1.25, reach * 1.25];

  const edges = logSteps(low, high, STEPS);
  const round = roundNumbers(low, high).slice(-60);
  const jumps = possibleJumps(first.parameters, basis);
  const amounts = [...edges, ...round, ...jumps.flatMap((each) => [each.before, each.after])];
  const basic = wanted.basic ?? Math.min(roundNumbers(large, 10 * large)[0], reach);
  const usual = roundNumbers(basic, Math.max(high, 10 * basic)).slice(0, MOST_USUAL_LIMITS);
  const limits = wanted.limits ?? [...new Set([basic, ...usual]), null];
  const finite = limits.filter((each) => each !== null);
  const smooth = logSteps(Math.min(basic / 10, ...finite), Math.max(basic, ...finite), 60);
  const [{ cdf }, ilf] = await Promise.all([
    ask("quote", { cdf: amounts }),
    ask("ilf", { alae: wanted.alae, basic_limit: basic, limits: [...smooth, ...limits] }),
  ]);

  const below = new Map(cdf.map((each, at) => [amounts[at], each.probability]));
  const masses = jumps
    .map(({ amount, before, after }) => ({
      amount,
      probability: below.get(after) - below.get(before),
    }))
    .filter((each) => each.probability > 1e-7);
  const exceeding = (amount) => [amount, 1 - below.get(amount)];
  return {
    low,
    high,
    unpaid,
    masses,
    summary: first.parameters.summary,
    density: density(edges, below, masses),
    exceedance: amounts
      .filter((each) => each >= edges[0] && each <= edges.at(-1))
      .sort((a, b) => a - b)
      .map(exceeding),
    roundExceedance: round.map(exceeding),
    ilf: {
      basic,
      basis: { ...basis, alae: wanted.alae, given_above: ilf.given_above },
      warnings: ilf.warnings,
      curve: ilf.limits.slice(0, smooth.length),
      rows: ilf.limits.slice(smooth.length),
    },
  };
}

/** A layer in round amounts from about the 90th to the 99th percentile of a typical risk's claims. */
export async function usualLayer(model) {
  const asked = { risk: model.example_risk, quantiles: [0.9, 0.99] };
  const { quantiles } = await json(modelPath(versionName(model), "quote"), asked);
  const [large, largest] = quantiles.map((each) => each.value);
  if (!(large > 0 && largest > 0)) return "";
  const attachment = roundNumbers(large / 3, large).at(-1);
  const [top] = roundNumbers(Math.max(largest, 2 * attachment), 10 * largest);
  return `${compact(top - attachment)} xs ${compact(attachment)}`;
}

/** Bars of whole counts, each from `from` to `to` inclusive. */
export async function countBars(reference, basis) {
  const ask = (asked) => json(modelPath(reference, "quote"), { ...basis, ...asked });
  const { quantiles } = await ask({ quantiles: [1e-4, 1 - 1e-4] });
  const [low, high] = [quantiles[0].value, Math.max(quantiles[1].value, 3)];
  const width = Math.ceil((high - low + 1) / MOST_BARS);
  const length = Math.ceil((high - low + 1) / width) + 1;
  const { cdf } = await ask({ cdf: Array.from({ length }, (_, at) => low - 1 + at * width) });
  return cdf.slice(1).map(({ amount, probability }, at) => ({
    from: amount - width + 1,
    to: amount,
    probability: probability - cdf[at].probability,
    exceedance: 1 - probability,
  }));
}

function logSteps(low, high, steps) {
  return Array.from({ length: steps + 1 }, (_, at) => low * (high / low) ** (at / steps));
}

/** The payments that may have a probability of their own: fixed amounts and the policy limit. */
function possibleJumps(parameters, { inflation = 1, deductible = 0, policy_limit: limit }) {
  const fixed = ({ point_masses = [], members = [] }) => [
    ...point_masses.map((each) => each.amount),
    ...members.flatMap((each) => fixed(each.parameters)),
  ];
  const paid = fixed(parameters).map((amount) => inflation * amount - deductible);
  const amounts = [limit, ...paid.filter((each) => !limit || each < limit * (1 - 1e-9))];
  return [...new Set(amounts.filter((each) => each > 0))].slice(0, MOST_MASSES).map((amount) => {
    // Wide enough to hold the jump after the server has undone the terms in floating point.
    const margin = 1e-11 * (amount + deductible);
    return { amount, before: amount - margin, after: amount + margin };
  });
}

/** Per tenfold step, so that on a log axis area is probability. Point masses are left out. */
function density(edges, below, masses) {
  return edges.slice(1).map((to, at) => {
    const from = edges[at];
    const inside = masses.filter((each) => each.amount > from && each.amount <= to);
    const fixed = inside.reduce((sum, each) => sum + each.probability, 0);
    const spread = Math.max(below.get(to) - below.get(from) - fixed, 0);
    return [Math.sqrt(from * to), spread / Math.log10(to / from)];
  });
}
