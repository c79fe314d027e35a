"""The schemas: what they refuse, and the types that the usual generators make of them."""

import json

import pytest
from jsonschema import Draft202012Validator

import lipbench
from support import ROOT, output_of, stored

PROGRAMS = ROOT / "tests/node/node_modules/.bin"


@pytest.mark.parametrize(
    ("tree", "is_valid"),
    [
        *((tree, True) for tree in (1.5, "x", "pi", ["neg", "x"], ["min", 1, ["sin", "x"]])),
        (["ifelse", ["<", "x", 1], 2, "x"], True),
        *(
            (tree, False)
            for tree in ("y", True, None, {}, [], ["x"], ["sin"], ["+", 1], ["neg", "y"])
        ),
        *((tree, False) for tree in (["<", "x", 1], ["ifelse", 1, 2, 3], ["+", 1, 2, 3, 4])),
    ],
)
def test_a_tree_has_one_of_its_shapes(tree, is_valid):
    document = stored("data/v1/problems/D01.json")
    document["objective"]["tree"] = tree
    validator = Draft202012Validator(stored("schema/v1/problem.schema.json"))
    assert validator.is_valid(document) == is_valid


def test_pairs_and_mappings_stay_closed():
    problems, rows = (
        Draft202012Validator(stored(f"schema/v1/{kind}.schema.json"))
        for kind in ("problem", "submission")
    )
    document = stored("data/v1/problems/D01.json")
    for interval, is_valid in (([0, 1], True), ([0], False), ([0, 1, 2], False), ([0, "1"], False)):
        assert problems.is_valid(document | {"interval": interval}) == is_valid
    for counts, is_valid in (({"f": 1, "g2'": 0}, True), ({"h": 1}, False), ({"f": -1}, False)):
        assert rows.is_valid([{"problem": "D01", "counts": counts}]) == is_valid


@pytest.fixture(scope="module")
def real_files(tool):
    tool("node")
    if not PROGRAMS.exists():
        pytest.skip("the generators are not installed; `make test-all` does that")
    study = lipbench.run("index-smooth", "D01,D09,D11")
    return {
        "problem": [
            json.loads(p.to_json()) for s in (None, "hansen") for p in lipbench.problems(s)
        ],
        "submission": [json.loads(study.to_json())],
        "report": [json.loads(lipbench.check_submission(study, guaranteed=True).to_json())],
        "vectors": [stored("data/v1/vectors/D01.json")],
        "verdicts": [stored("data/v1/verdicts/D01.json"), stored("data/v1/verdicts/D11.json")],
        "operators": [stored("data/v1/operators.json")],
        "index": [stored("data/v1/index.json")],
    }


@pytest.mark.slow
def test_quicktypes_converters_keep_the_real_files_whole(real_files, tmp_path):
    script = (
        "const to = require('./types.cjs').toFile, all = require('./files.json');"
        "console.log(JSON.stringify(all.map((file) => to(JSON.stringify(file)))))"
    )
    for kind, files in real_files.items():
        command = PROGRAMS / "quicktype", "-s", "schema", ROOT / f"schema/v1/{kind}.schema.json"
        (tmp_path / "types.cjs").write_text(output_of(*command, "-l", "js", "-t", "File"))
        (tmp_path / "files.json").write_text(json.dumps(files))
        assert json.loads(output_of("node", "-e", script, cwd=tmp_path)) == files
        if mapping := {"problem": "float64", "submission": "int64"}.get(kind):
            assert f"map[string]{mapping}" in output_of(*command, "-l", "go")


@pytest.mark.slow
def test_typescript_compiles_the_real_files_and_their_use(real_files, tmp_path):
    lines = []
    for kind, files in real_files.items():
        types = output_of(PROGRAMS / "json2ts", ROOT / f"schema/v1/{kind}.schema.json")
        (tmp_path / f"{kind}.d.ts").write_text(types)
        name = f"Lipbench{kind.title()}"
        lines += [
            f'import {{ {name} }} from "./{kind}";',
            f"const {kind}: {name}[] = {json.dumps(files)};",
        ]
    lines += [
        "const p = problem[0], tree = p.objective.tree;",
        "const width: number = p.interval[1] - p.interval[0] + p.subregions[0][1];",
        "const leaf: number | string = Array.isArray(tree) ? tree.length : tree;",
        "// @ts-expect-error",
        "p.objective.tree = {};",
    ]
    (tmp_path / "use.ts").write_text("\n".join(lines))
    assert output_of(PROGRAMS / "tsc", "--strict", "--noEmit", "use.ts", cwd=tmp_path) == ""
