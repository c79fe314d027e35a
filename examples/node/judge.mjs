// Judge a plain JSON submission by the rules in data/README.md. It needs only Node, 16.9 or later:
//   node examples/node/judge.mjs FILE      (- is standard input)
// The exit status is 0 if every row passes, 1 if one fails, and 2 if the file cannot be judged.
// Of two equal keys in one row, JSON.parse keeps the last, and this judge never sees the first.
import { readFileSync } from "node:fs";
import { evaluate } from "./evaluate.mjs";

const read = (path) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url)));
const byId = (files) => new Map(files.map(({ id, path }) => [id, read(`data/v1/${path}`)]));
const index = read("data/v1/index.json");
const sets = [index, ...index.suites];
const problems = byId(sets.flatMap((set) => set.problems));
const verdicts = byId(sets.flatMap((set) => set.verdicts));
const schema = read("schema/v1/submission.schema.json").$defs;

// Why a row fails, or null if it passes. Each comparison is written so that NaN fails it.
function fault(p, limits, { status, x, f, lower_bound }) {
  if (status === "infeasible") return p.feasible ? `x = ${p.solution.x} is feasible` : null;
  if (status === "failed" || !Number.isFinite(x)) return "there is no point";

  const [a, b] = p.interval;
  if (!(Math.max(a - x, x - b) <= limits.outside)) return `x is outside [${a}, ${b}]`;

  if (!p.feasible) return "the problem is infeasible";
  const violated = p.constraints.find((g) => !(evaluate(g.tree, x) <= limits.violation));
  if (violated) return `${violated.name} is violated by ${evaluate(violated.tree, x)}`;
  const distance = Math.min(...p.subregions.map(([lo, hi]) => Math.max(lo - x, x - hi)));
  if (!(distance <= limits.distance)) return `x is ${distance} from a subregion`;

  const best = p.solution.f;
  const value = evaluate(p.objective.tree, x);
  if (!(Math.abs(value - best) <= limits.gap)) return `f(x) is ${value}, and f* is ${best}`;

  if (f !== null && !(Math.abs(f - value) <= limits.gap)) return `f is ${f}, but f(x) is ${value}`;
  if (lower_bound !== null && !(lower_bound - best <= limits.bound)) return "lower_bound is above f*";
  return null;
}

// A key that is spelt otherwise could hold a claim, which would then pass unread.
function refuseUnknownKeys(object, { properties }, place) {
  const key = Object.keys(object ?? {}).find((key) => !Object.hasOwn(properties, key));
  if (key !== undefined) throw new Error(`${place}: the schema has no key ${JSON.stringify(key)}`);
}

// R writes a value as a list of one, and R and Octave write nothing as "NA" or an empty list.
function plain(given) {
  const value = Array.isArray(given) && given.length < 2 ? given[0] : given;
  return value === "NA" ? null : (value ?? null);
}

function rowOf(written, position) {
  const place = `row ${position + 1}`;
  refuseUnknownKeys(written, schema.SubmissionRow, place);
  const names = ["problem", "status", "x", "f", "lower_bound"];
  const row = Object.fromEntries(names.map((name) => [name, plain(written?.[name])]));
  if (written?.unread_keys?.length)
    throw new Error(`${place}: the solver's ${written.unread_keys} may be a claim, and is not checked`);
  if (!problems.has(row.problem))
    throw new Error(`${place}: ${JSON.stringify(row.problem)} is not the id of a shipped problem`);
  if (![null, "solution", "infeasible", "failed"].includes(row.status))
    throw new Error(`${place}: status must be solution, infeasible or failed`);
  if (row.x === "infeasible") [row.x, row.status] = [null, row.status === "failed" ? "failed" : row.x];
  for (const name of ["x", "f", "lower_bound"])
    if (row[name] !== null && typeof row[name] !== "number")
      throw new Error(`${place}: ${name} must be a number`);
  return row;
}

function rowsOf(file) {
  const text = readFileSync(file === "-" ? 0 : file, "utf8");
  const parsed = JSON.parse(text.replace(/^\uFEFF/, ""));
  const submission = Array.isArray(parsed) ? { results: parsed } : parsed;
  if (!Array.isArray(submission?.results) || submission.results.length === 0)
    throw new Error('expected rows, as a list or as "results"');
  refuseUnknownKeys(submission, schema.Submission, "at the top");
  if (submission.unfinished) throw new Error("the study is unfinished");
  if (submission.settings?.shard?.of > 1) throw new Error("this is only one shard of a study");
  return submission.results.map(rowOf);
}

const [file, ...others] = process.argv.slice(2);
try {
  if (file === undefined || others.length) throw new Error("name one JSON file of answers");
  for (const row of rowsOf(file)) {
    const why = fault(problems.get(row.problem), verdicts.get(row.problem).limits, row);
    console.log(why ? `${row.problem} FAIL ${why}` : `${row.problem} pass`);
    if (why) process.exitCode = 1;
  }
} catch (error) {
  console.error(`error: ${file ? `${file}: ` : ""}${error.message}`);
  process.exitCode = 2;
}
