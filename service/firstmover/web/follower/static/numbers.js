// Reading numbers as people type them, and writing them as the study's language does.

const LOOKALIKES = [
  [/\p{Cf}/gu, ""],
  [/[−‐‑‒–—﹣－]/g, "-"],
  [/＋/g, "+"],
  [/[．。]/g, "."],
  [/[，،]/g, ","],
  [/[\s'’٬]+/g, " "],
];
const DIGIT = /\p{Nd}/u;
const EITHER_WAY = /^[1-9]\d{0,2}[.,]\d{3}$/;
const MAX_DECIMALS = 20;

// Unicode lays every script's digits out in runs from zero to nine.
function toAsciiDigit(digit) {
  const code = digit.codePointAt(0);
  let zero = code;
  while (DIGIT.test(String.fromCodePoint(zero - 1))) zero -= 1;
  return (code - zero) % 10;
}

function withoutUnit(text, unit) {
  if (!unit || DIGIT.test(unit[0])) return text;
  const [folded, suffix] = [text.toLowerCase(), unit.toLowerCase()];
  if (folded.endsWith(suffix)) return text.slice(0, -unit.length);
  return folded.startsWith(suffix) ? text.slice(unit.length) : text;
}

// Thousands are in threes, or in twos and then a three as in India.
function isWhole(digits) {
  return /^(\d*|[1-9]\d{0,2}([ .,])(\d{3}\2)*\d{3}|[1-9]\d?([ ,])(\d{2}\4)+\d{3})$/.test(digits);
}

/** What the text may mean: no number, one, or two of which the whole number comes first. */
export function readings(typed, unit) {
  let text = withoutUnit(typed.trim(), unit).replace(/\p{Nd}/gu, toAsciiDigit);
  for (const [lookalike, plain] of LOOKALIKES) text = text.replace(lookalike, plain);
  const match = /^([+-]?) ?([\d .,٫]*\d[.,٫]?)(e[+-]?\d+)?$/i.exec(text.trim());
  if (!match) return [];
  const [, sign, digits, exponent = ""] = match;
  const number = (whole, fraction = "") =>
    Number(`${sign}0${whole.replace(/\D/g, "")}.${fraction}0${exponent}`) + 0;

  const found = [];
  const [, whole, mark, fraction] = /^(.*)([.,٫])(\d*)$/.exec(digits) ?? [];
  const isDecimal = mark && isWhole(whole) && !whole.includes(mark);
  if (isWhole(digits) && (!isDecimal || (EITHER_WAY.test(digits) && !exponent))) {
    found.push(number(digits));
  }
  if (isDecimal) found.push(number(whole, fraction));
  return found.every(Number.isFinite) ? found : [];
}

/** The decimal places that a number needs: 2 for 0.25. */
export function decimalsOf(value) {
  const [digits, exponent] = value.toExponential().split("e");
  return Math.max((digits.split(".")[1] ?? "").length - Number(exponent), 0);
}

/** Without the dust of binary arithmetic: 0.3 for 0.1 + 0.2. */
export function tidy(value) {
  return Number(value.toPrecision(15));
}

function format(value, options) {
  return new Intl.NumberFormat(document.documentElement.lang, options).format(value + 0);
}

/** Every digit. Four are left ungrouped, since 1,500 reads two ways. */
export function exact(value, useGrouping = Math.abs(value) >= 10_000) {
  return format(value, { useGrouping, maximumSignificantDigits: 15 });
}

export function writesDecimalPoint() {
  return format(0.5).includes(".");
}

/** A leader's value, to its step, or else to the places that tell probes apart. */
export function rounded(value, { step, unit }, decimals) {
  const places = step ? decimalsOf(step) : decimals;
  if (places == null || places > MAX_DECIMALS) {
    return exact(Math.abs(value) < 1e5 ? Number(value.toPrecision(6)) : Math.round(value));
  }
  const shown = Number(value.toFixed(places));
  const needed = step ? places : decimalsOf(shown);
  const digits = needed && isCurrency(unit) ? Math.max(needed, 2) : needed;
  return format(shown, {
    useGrouping: Math.abs(shown) >= 10_000,
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

/** A computed value: to hundredths, or to three digits where it is smaller than they can show. */
export function amount(value, unit) {
  const clean = tidy(Number(value.toFixed(9)));
  const useGrouping = Math.abs(clean) >= 10_000;
  if (clean && Math.abs(clean) < 0.1) return format(clean, { maximumSignificantDigits: 3 });
  const least = isCurrency(unit) && !Number.isInteger(clean) ? 2 : 0;
  return format(clean, { useGrouping, minimumFractionDigits: least, maximumFractionDigits: 2 });
}

function isCurrency(unit) {
  return /^\p{Sc}$/u.test(unit ?? "");
}

/** A currency's sign goes where the language puts it, and any other unit follows the number. */
export function withUnit(number, unit) {
  if (!unit) return number;
  if (isCurrency(unit)) {
    const euro = format(1, { style: "currency", currency: "EUR", currencyDisplay: "narrowSymbol" });
    if (euro.startsWith("€")) return number.replace(/^[-−]?/, (sign) => sign + unit);
  }
  return /^[%‰°]$/.test(unit) ? number + unit : `${number} ${unit}`;
}
