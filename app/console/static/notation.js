// Amounts, levels and layers as an actuary types them. What could be misread is refused.
// The grammar is that of tailquote/quoting/notation.py, and a test holds the two together.

import { InputError } from "./fields.js";

const NUMBER = String.raw`(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,3})?`;
// A comma is taken only between groups of three, so that "1,5m" is refused and not misread.
const GROUPED = String.raw`[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?`;
const AMOUNT = new RegExp(String.raw`^(${GROUPED}|${NUMBER})\s*(k|m|bn|)$`);
const LEVEL = new RegExp(String.raw`^(${NUMBER})\s*(%?)$`);
const REINSTATEMENTS = /^([1-9][0-9]?)\s*(?:(?:@|at)\s*([0-9.]+)\s*%|(?:@\s*)?free)$/;
// Much of the world writes twenty thousand as 20.000. With a unit, as in 1.250m, it is a fraction.
const DOTTED = /(?<![0-9.,])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9e]|\s*(?:k|m|bn|%))/g;
const POWERS = { "": 0, k: 3, m: 6, bn: 9, "%": -2 };
const UNLIMITED = ["unlimited", "unl", "inf"];

export function parseAmount(text) {
  return read(AMOUNT, text) ?? refuse("Give an amount, such as 10000, 50k or 1.5m.");
}

/** A message for each amount in the text whose point may have been meant for thousands. */
export function doubtfulAmounts(text) {
  return (tidy(text).match(DOTTED) ?? []).map(
    (typed) =>
      `${typed} was read as ${Number(typed)}. For thousands, write ${typed.replace(".", "")}.`,
  );
}

/** Null is unlimited. */
export function parseLimit(text) {
  if (UNLIMITED.includes(tidy(text))) return null;
  return read(AMOUNT, text) || refuse("Give an amount above 0, such as 500k, or unlimited.");
}

/** A comma parts two limits only if a space follows it, since one may be written 250,000. */
export function parseLimits(text) {
  const limits = new Set(
    text
      .split(/[,;]\s+|;|\s+(?!k|m|bn)/i)
      .filter(tidy)
      .map(parseLimit),
  );
  return [...limits].sort((a, b) => (a ?? Infinity) - (b ?? Infinity));
}

export function parsePercentage(text) {
  return percentage(text) ?? refuse("Give a percentage, with its sign: 10%.");
}

export function parseRates(text) {
  const pairs = text.split(",").map((each) => each.split("="));
  const rates = new Map(pairs.map(([code, rate = ""]) => [code.trim(), read(AMOUNT, rate)]));
  const isWhole = pairs.every((each) => each.length === 2) && rates.size === pairs.length;
  if (isWhole && [...rates].every(([code, rate]) => code && rate)) return Object.fromEntries(rates);
  return refuse("Give each currency once, as in GBP=1, JPY=0.0052.");
}

export function parseNumber(text) {
  const [, sign, rest] = /^([+-]?)(.*)$/s.exec(text.trim());
  const size = read(AMOUNT, rest) ?? refuse("Give a number, such as 42, -0.5 or 450k.");
  return sign === "-" ? -size : size;
}

export function parseLayer(text) {
  const [width, start = "", ...more] = tidy(text).split("xs");
  const limit = UNLIMITED.includes(width.trim()) ? null : read(AMOUNT, width);
  const attachment = read(AMOUNT, start);
  if (limit === undefined || limit === 0 || attachment === undefined || more.length) {
    refuse("Write LIMIT xs ATTACHMENT, as in 200k xs 50k or unlimited xs 1m.");
  }
  return { attachment, limit };
}

export function parseLevel(text) {
  const level = read(LEVEL, text);
  if (level > 0 && level < 1) return level;
  return refuse("A level lies strictly between 0 and 1: 0.995 or 99.5%.");
}

export function parseLevels(text) {
  return [...new Set(text.split(",").filter(tidy).map(parseLevel))];
}

/** The sign is required: 0.5 could be half the layer, or a line of half a percent. */
export function parseShare(text) {
  const share = percentage(text);
  if (share > 0 && share <= 1) return share;
  return refuse("Give a percentage above 0 and up to 100, with its sign: 25%.");
}

export function parseInflation(text) {
  const factor = text.includes("%") ? undefined : read(LEVEL, text);
  return factor ?? refuse("Give a factor, such as 1.05 for 5% inflation.");
}

/** The price of each in turn; null for unlimited and free. A bare "2" doesn't say the price. */
export function parseReinstatements(text) {
  if (/^(unlimited|unl)(,? free)?$/.test(tidy(text))) return null;
  if (["none", "nil", "0"].includes(tidy(text))) return [];
  // The command line's way: a price for each, as in "free 100% 50%".
  const each = tidy(text).split(/,?\s+/);
  const listed = each.map((word) => (word === "free" ? 0 : percentage(word)));
  if (!listed.includes(undefined)) return listed;
  return text.split(",").flatMap((run) => {
    const found = REINSTATEMENTS.exec(tidy(run));
    const price = found ? percentage(`${found[2] ?? 0}%`) : undefined;
    if (price === undefined) {
      refuse("Write none, unlimited, 2 at 100%, or a list such as 1 free, 1 at 50%.");
    }
    return Array(Number(found[1])).fill(price);
  });
}

function percentage(text) {
  return text.includes("%") ? read(LEVEL, text) : undefined;
}

function read(pattern, text) {
  const found = pattern.exec(tidy(text));
  if (!found) return undefined;
  // Moving the exponent rounds once. Multiplying would make 1.1m into 1100000.0000000002.
  const [mantissa, exponent = 0] = found[1].replaceAll(",", "").split("e");
  const value = Number(`${mantissa}e${Number(exponent) + POWERS[found[2]]}`);
  return Number.isFinite(value) ? value : undefined;
}

function tidy(text) {
  return text.trim().toLowerCase();
}

function refuse(message) {
  throw new InputError(message);
}
