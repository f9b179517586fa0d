// The study's formulas, from the programs that the server compiles them to.

// A series whose terms are all positive, so that none cancel.
function erf(a) {
  if (Math.abs(a) > 6) return Math.sign(a);
  let sum = 0;
  for (let k = 0, term = a; k < 200; k += 1) {
    sum += term;
    term *= (2 * a * a) / (2 * k + 3);
  }
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-a * a) * sum;
}

/** Those that `Math` lacks under the same name. */
const OPERATIONS = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  neg: (a) => -a,
  inv: (a) => 1 / a,
  sq: (a) => a * a,
  twice: (a) => 2 * a,
  le: (a, b) => Number(a <= b),
  lt: (a, b) => Number(a < b),
  assign: (a) => a,
  constpow: Math.pow,
  fabs: Math.abs,
  fmin: Math.min,
  fmax: Math.max,
  erf,
};

/** NaN where the value is undefined, or needs a part of y that is not given. */
export function compute(program, x, y) {
  const registers = [];
  for (const [name, target, operands] of program) {
    if (name === "output") return registers[operands[0]];
    if (name === "const") registers[target] = Number(operands[0].replace("inf", "Infinity"));
    else if (name === "input") registers[target] = [x, y][operands[0]]?.[operands[1]] ?? NaN;
    else registers[target] = (OPERATIONS[name] ?? Math[name])(...operands.map((k) => registers[k]));
  }
  return NaN;
}
