// Read the data set, validate it against its schema, and turn each tree into a function.
import { readFileSync } from "node:fs";
import Ajv from "ajv/dist/2020.js";
import { evaluate } from "./evaluate.mjs";

export { evaluate };

const read = (path) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url)));

export function loadProblems() {
  const ajv = new Ajv();
  const valid = ajv.compile(read("schema/v1/problem.schema.json"));
  const callable = (f) => ({ ...f, eval: (x) => evaluate(f.tree, x) });
  return read("data/v1/index.json").problems.map(({ path }) => {
    const p = read(`data/v1/${path}`);
    if (!valid(p)) throw new Error(`${path}: ${ajv.errorsText(valid.errors)}`);
    return { ...p, objective: callable(p.objective), constraints: p.constraints.map(callable) };
  });
}
