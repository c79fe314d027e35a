// The value of a formula's tree at x.
const OPERATIONS = {
  "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b,
  "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b,
  "^": Math.pow, neg: (a) => -a, ifelse: (holds, a, b) => (holds ? a : b),
};

export function evaluate(tree, x) {
  if (typeof tree === "number") return tree;
  if (tree === "x") return x;
  if (tree === "pi") return Math.PI;
  const [operator, ...args] = tree;
  // sin, cos, exp, log, sqrt, abs, min and max have the same names in Math.
  return (OPERATIONS[operator] ?? Math[operator])(...args.map((arg) => evaluate(arg, x)));
}
