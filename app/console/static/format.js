// Figures as text. As in the API, null is infinite; a figure that a reply leaves out is a dash.

const LOCALE = "en-GB"; // The notation that the fields read, whatever the browser's language.

function shown(write) {
  return (value) => (value === undefined ? "–" : value === null ? "infinite" : write(value));
}

function digits(value, most, least = 1) {
  if (value !== 0 && (Math.abs(value) < 1e-6 || Math.abs(value) >= 1e18)) {
    return Number(value.toPrecision(most)).toExponential();
  }
  return value.toLocaleString(LOCALE, {
    maximumSignificantDigits: most,
    minimumSignificantDigits: value === 0 ? 1 : least,
  });
}

/** A result: whole units from 1,000 up, and four digits below. */
export const figure = shown((value) => {
  if (value > 0 && value < 1e-6) return "<0.000001";
  return Math.abs(value) >= 1000 && Math.abs(value) < 1e18
    ? value.toLocaleString(LOCALE, { maximumFractionDigits: 0 })
    : digits(value, 4, 4);
});

/** A term or a count, which must not be rounded. */
export const exact = shown((value) => digits(value, 15));

/** As it was typed, unless indexation has given it a fraction. */
export const threshold = (value) => (value % 1 ? figure(value) : exact(value));

export const exactPercent = shown((value) => `${digits(100 * value, 13)}%`);

/** Never 100% for what is not certain, or 0% for what is possible. */
export const percent = shown((value) => {
  if (value === 1) return "100%";
  if (value > 0 && value < 1e-8) return "<0.000001%";
  return value >= 0.9995 && value < 1 ? ">99.9%" : `${digits(100 * value, 3, 3)}%`;
});

/** For an axis, in the suffixes that the fields read. */
export function compact(value) {
  if (value >= 1e13) return Number(value.toPrecision(4)).toExponential();
  const [size, suffix] = [
    [1e9, "bn"],
    [1e6, "m"],
    [1e3, "k"],
  ].find(([s]) => value >= s) ?? [1, ""];
  return digits(value / size, 4) + suffix;
}

export function limit(value) {
  return value === null ? "unlimited" : exact(value);
}

export function layerName(layer) {
  return `${limit(layer.limit)} xs ${exact(layer.attachment)}`;
}

export function range(found) {
  return found ? `${figure(found.low)} to ${figure(found.high)}` : "–";
}

export function versionName({ name, version }) {
  return `${name}@${version}`;
}

export function reinstatementTerms(prices) {
  if (prices === null) return "unlimited, free";
  const runs = [];
  for (const price of prices) {
    if (runs.at(-1)?.price === price) runs.at(-1).count += 1;
    else runs.push({ price, count: 1 });
  }
  const words = ({ price, count }) => `${count} ${price ? `at ${exactPercent(price)}` : "free"}`;
  return runs.map(words).join(", ") || "none";
}

/** A schema holds a date as its year and the share of that year gone. */
export function isoDate(year) {
  const whole = Math.floor(year);
  const [start, end] = [Date.UTC(whole, 0, 1), Date.UTC(whole + 1, 0, 1)];
  const days = Math.round(((year - whole) * (end - start)) / 86_400_000);
  return new Date(Date.UTC(whole, 0, 1 + days)).toISOString().slice(0, 10);
}

export function utcTime(moment) {
  return `${new Date(moment).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}
