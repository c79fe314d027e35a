// Judge a plain JSON submission for the 22 problems under the default tolerance. It needs only Node:
//   node examples/node/judge.mjs FILE      (- is standard input)
// The exit status is 0 if every row passes, 1 if one fails, and 2 if the file cannot be judged.
import { readFileSync } from "node:fs";
import { evaluate } from "./evaluate.mjs";

const read = (path) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url)));
const problems = new Map(
  read("data/v1/index.json").problems.map(({ id, path }) => [id, read(`data/v1/${path}`)]),
);

// Why a row fails, or null if it passes. Each comparison is written so that NaN fails it.
function fault(p, { status, x, f, lower_bound }) {
  if (status === "infeasible") return p.feasible ? `x = ${p.solution.x} is feasible` : null;
  if (status === "failed" || !Number.isFinite(x)) return "there is no point";
  if (!p.feasible) return "the problem is infeasible";

  const [a, b] = p.interval;
  if (!(Math.max(a - x, x - b) <= 1e-6)) return `x is outside [${a}, ${b}]`;

  const distance = Math.min(...p.subregions.map(([lo, hi]) => Math.max(lo - x, x - hi)));
  const violated = p.constraints.find((g) => !(evaluate(g.tree, x) <= 1e-6));
  if (violated) return `${violated.name} is violated by ${evaluate(violated.tree, x)}`;
  if (!(distance <= 1e-4 * (b - a))) return `x is ${distance} from a subregion`;

  const best = p.solution.f;
  const tolerance = 1e-4 * Math.max(1, Math.abs(best));
  const value = evaluate(p.objective.tree, x);
  if (!(Math.abs(value - best) <= tolerance)) return `f(x) is ${value}, and f* is ${best}`;
  if (f !== null && !(Math.abs(f - value) <= tolerance)) return `f is ${f}, but f(x) is ${value}`;
  if (lower_bound !== null && !(lower_bound - best <= tolerance)) return "lower_bound is above f*";
  return null;
}

const FIELDS = Object.keys(read("schema/v1/submission.schema.json").$defs.SubmissionRow.properties);
const NAMES = new Map([["fun", "f"], ["fval", "f"]]);
const ignored = new Set();

// A row's fields. What cannot be judged is an error or gets a note, so that no claim passes unread.
function fieldsOf(written, index) {
  const refuse = (why) => { throw new Error(`row ${index + 1}: ${why}`); };
  const row = { problem: null, status: null, x: null, f: null, lower_bound: null };
  for (const [key, given] of Object.entries(written ?? {})) {
    const name = NAMES.get(key.toLowerCase()) ?? key.toLowerCase().replace(/[-. ]/g, "_");
    if (!FIELDS.includes(name)) ignored.add(key);
    if (!Object.hasOwn(row, name)) continue;
    if (row[name] !== null) refuse(`${name} is given twice`);
    // R writes a value as a list of one, and R and Octave write nothing as "NA" or an empty list.
    const value = Array.isArray(given) && given.length < 2 ? given[0] : given;
    row[name] = value === "NA" ? null : (value ?? null);
  }
  if (row.x === "infeasible") [row.x, row.status] = [null, row.status === "failed" ? "failed" : row.x];
  if (!problems.has(row.problem)) refuse(`${JSON.stringify(row.problem)} is not the id of one of the 22`);
  if (![null, "solution", "infeasible", "failed"].includes(row.status))
    refuse("status must be solution, infeasible or failed");
  for (const name of ["x", "f", "lower_bound"])
    if (row[name] !== null && typeof row[name] !== "number") refuse(`${name} must be a number`);
  return row;
}

function rowsOf(file) {
  const text = readFileSync(file === "-" ? 0 : file, "utf8");
  const submission = JSON.parse(text.replace(/^\uFEFF/, ""));
  const rows = Array.isArray(submission) ? submission : submission?.results;
  if (!Array.isArray(rows) || rows.length === 0) throw new Error('expected rows, as a list or as "results"');
  return rows.map(fieldsOf);
}

const [file, ...others] = process.argv.slice(2);
try {
  if (file === undefined || others.length) throw new Error("name one JSON file of answers");
  for (const row of rowsOf(file)) {
    const why = fault(problems.get(row.problem), row);
    console.log(why ? `${row.problem} FAIL ${why}` : `${row.problem} pass`);
    if (why) process.exitCode = 1;
  }
  for (const key of ignored) console.error(`note: the field ${JSON.stringify(key)} is ignored`);
} catch (error) {
  console.error(`error: ${file ? `${file}: ` : ""}${error.message}`);
  process.exitCode = 2;
}
