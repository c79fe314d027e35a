"""Submissions as people and programs really save them."""

import json
from itertools import chain, combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lipbench
from lipbench.loader.catalogue import Catalogue
from lipbench.loader.expression.parser import parse
from lipbench.loader.expression.spellings import constraints_in_core
from lipbench.loader.files import decode
from lipbench.loader.function import Formula
from lipbench.oracle.reading.reader import parse_submission
from lipbench.oracle.reading.shards import Share, Study, shortfalls
from support import strict_json

CLEAN = """\
problem,status,x,f
D02,solution,1.016,5.4606
D03,solution,-5.99216,-2.9467
D11,infeasible,,
"""
EXPECTED = [
    ("D02", "solution", 1.016, 5.4606),
    ("D03", "solution", -5.99216, -2.9467),
    ("D11", "infeasible", None, None),
]
ROWS = [dict(zip(("problem", "status", "x", "f"), row, strict=True)) for row in EXPECTED]
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";")


def read(content, encoding=None):
    data = content if isinstance(content, bytes) else content.encode()
    return parse_submission(decode(data, "in.txt", encoding), Catalogue())


def numbered(header, start):
    return header + "\n" + "".join(f"{start(n)}{line}\n" for n, line in enumerate(BODY.split(), 1))


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")
    },
    "accents and dashes": "Résultats\n" + CLEAN.replace("-", "–"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "My run, on each problem\n[draft]\n# problem, x\n\n" + CLEAN + "# the end\n",
    "commented header": "# " + CLEAN,
    "excel hint": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": '"'
    + CLEAN.strip().replace(",", '","').replace("\n", '"\n"').replace(".", ",")
    + '"',
    "header case and spaces": " Problem , STATUS , X , Fval \n" + BODY.replace(",", " , "),
    "order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.split()),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "pandas index": numbered("," + HEADER, "{},".format),
    "r write.csv": numbered('"",' + HEADER, '"{}",'.format).replace(",,", ",NA,NA"),
    "r write.table": numbered('"problem" "status" "x" "f"', '"{}" '.format)
    .replace(",,", " NA NA")
    .replace(",", " "),
    "aligned": (
        "problem  solver   status             x        f\n"
        "-------  -------  ----------  --------  -------\n"
        "D02      my grid  solution       1.016   5.4606\n"
        "D03      my grid              -5.99216  -2.9467\n"
        "D11      my grid  infeasible\n"
    ),
    "markdown": "| problem | status | x | f |\n|---|---|--:|--:|\n"
    + "".join(f"|{line.replace(',', '|')}|\n" for line in BODY.split()),
    "fortran": CLEAN.replace("1.016", "0.1016D+01").replace("5.4606", "+5.4606d0"),
    "typographic minus": CLEAN.replace("-", "−"),
    "x in brackets": CLEAN.replace("1.016", "[1.016]"),
    "joined files": CLEAN.replace("D11", "\ufeff" + HEADER + "\nD11"),
    "json list": json.dumps(ROWS),
    "json object": "// a comment\n" + json.dumps({"solver": "s", "results": ROWS}, indent=1),
    "json lines": "\n\n".join(map(json.dumps, ROWS)),
    "json strings": json.dumps(
        [{k: "NA" if v is None else str(v) for k, v in r.items()} for r in ROWS]
    ),
    "r boxes": json.dumps(
        {"solver": ["s"], "results": [{k: [v] for k, v in r.items()} for r in ROWS]}
    ),
    "octave empties": json.dumps(ROWS).replace("null", "[]").replace('"f"', '"fun"'),
    "octave single rows": "\n".join(json.dumps({"results": row}) for row in ROWS),
    "markdown fence": f"```json\n{json.dumps(ROWS)}\n```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_as_the_clean_one(form):
    rows, notices, *_ = read(FORMS[form])
    assert [(r.problem.id, r.status, r.x, r.f) for r in rows] == EXPECTED
    assert not any("unknown" in notice for notice in notices)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("problem,x\n", "no rows"),
        ("[]", "no rows"),
        ('{"solver": "s", "results": []}', "no rows"),
        ("D01,1.05\n", "line 1: expected JSON, or a table whose header"),
        ("D01,1.05\nproblem,x\nD02,1\n", "line 1: this row is above the header"),
        ("problem,x\nD01,1,05\n", "line 2: 3 cells, but the header has 2; a decimal comma"),
        ("x,problem\n1,05,D01\n", "line 2: 3 cells"),
        ("problem,x,f\nD01,1.05\n", "line 2: 2 cells"),
        ("problem,x,\nD01,1,05\n", "line 1: column 3 has values but no name"),
        ('problem,x\nD01,"1,057"\n', "line 2: x: '1,057' is ambiguous"),
        ("problem;x;f\nD01;1.057;-7,6\n", "line 2: x: '1.057' is ambiguous"),
        ('problem,x\nD01,"1\nD02,2\n', "line 2: a quotation mark"),
        ("problem,x,X\nD01,1,2\n", "line 1: duplicate column"),
        ("problem,x,f,fun\nD01,1,2,3\n", "line 1: duplicate column"),
        ('problem,x\nD01,"[1,5]"\n', "line 2: x: '[1,5]' is not one number"),
        ('[{"problem": "D01", "f": "[1,5]"}]', "line 1: f: '[1,5]' is not one number"),
        ("problem,x\nD01,1_0\n", "'1_0' is not a number"),
        ("problem,x\nD01,TRUE\n", "'TRUE' is not a number"),
        ("problem,x\nDO1,1\n", "unknown problem 'DO1'; did you mean 'D01'?"),
        ("problem,status\nD11,infeasable\n", "did you mean 'infeasible'?"),
        ("problem,x,evaluations\nD01,1,2.5\n", "is not a count"),
        ('[{"problem": "D01", "x": true}]', "x: true is not a number"),
        ('[{"problem": "D01", "x": [1, 2]}]', "x: a list of 2 is not a number"),
        ('[{"problem": "D01", "x": 1, "trace": [1.0, true]}]', "trace: true is not a number"),
        ('[{"problem": "D01",\n"x": 1,\n"x": 2}]', "line 3: duplicate key 'x'"),
        ('[{"problem": "D01", "f": 1, "fval": 2}]', "duplicate key"),
        ('{"results": [], "results": [{"problem": "D01"}]}', "duplicate key 'results'"),
        ('[{"problem": "D01", "trace_evaluations": [1]}]', "differ in length"),
        ('{"schema_version": "2.0", "results": [{"problem": "D01"}]}', "schema_version '2.0'"),
        ('[{"x": 1}]', "names no problem"),
        ('[{"problem": "D01",\n "x": 1.}]', "line 2, column 8: not valid JSON"),
        (b"PK\x03\x04abc", "workbook"),
        (b"problem,x\nD01,\x81\n", "line 2: not valid UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_place_and_cause(content, message):
    with pytest.raises(lipbench.LipbenchError, match=r"^in\.txt") as caught:
        read(content)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        "problem,x\nD99,1\nD01,1\nD02,one\nD03,1,2\n",
        '{"results": [\n{"problem": "D99"},\n{"problem": "D01"},\n{"x": "one"},\n7]}',
        '{"problem": "D01"}\n{"problem": "D99"}\n\n{"problem": }\n{"x": 1, "x": 1}\n',
    ],
)
def test_all_bad_rows_are_reported_at_once_by_line(content):
    with pytest.raises(lipbench.LipbenchError) as caught:
        read(content)
    places = {line[: len("in.txt, line 2")] for line in str(caught.value).splitlines()}
    assert places == {f"in.txt, line {n}" for n in (2, 4, 5)}


def test_an_unknown_column_is_named_once():
    for content in (
        "problem,x,evalutions\nD01,1,0\nD02,1,0",
        '[{"problem": "D01", "x": 1, "evalutions": 0}, {"problem": "D02", "evalutions": 0}]',
    ):
        assert read(content).notices == [
            "in.txt: unknown column 'evalutions' is ignored; did you mean 'evaluations'?"
        ]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("name", "encoding"), [("Сетка", "cp1251"), ("Łódź", "cp1250"), ("Zoé", "cp1252")]
)
def test_a_code_page_is_refused_with_its_line_unless_it_is_named(name, encoding, line_end):
    data = line_end.join(["problem,x,solver", f"D01,1,{name}", ""]).encode(encoding)
    for mark in (b"", b"\xef\xbb\xbf"):
        with pytest.raises(lipbench.LipbenchError, match=r"line 2: not valid UTF-8;.*encoding"):
            read(mark + data)
    rows, notices, *_ = read(data, encoding)
    assert (rows[0].solver, notices) == (name, [])


def test_a_cut_utf_16_file_is_refused_with_its_line():
    with pytest.raises(lipbench.LipbenchError, match="line 3: not valid UTF-16"):
        read("problem,x\r\nD01,1\r\nD02,2".encode("utf-16")[:-1])


def test_the_commands_offer_and_take_a_code_page(cli, write):
    name = "表x"
    for verb, content in (
        ("check", {"problem": "D01", "x": 1.0573979, "solver": name}),
        ("certify", {"id": name, "interval": [0, 1], "objective": "x"}),
    ):
        path = write(json.dumps(content, ensure_ascii=False).encode("cp932"))
        done = cli(verb, path)
        assert done.returncode == 2
        assert "not valid UTF-8" in done.stderr and "--encoding" in done.stderr
        assert cli(verb, path, "--encoding", "cp932").returncode == 0


def test_counts_traces_and_names_in_a_table():
    text = (
        "solver,problem,x,evaluations,trace\n"
        '#1,D01,1.5,"1,906","[1.0, 2.5]"\n'
        '"a\nb",D01,1,1e3,1 2.5\n'
    )
    assert [(r.solver, r.evaluations, r.trace) for r in read(text).rows] == [
        ("#1", 1906, [1, 2.5]),
        ("a\nb", 1000, [1, 2.5]),
    ]
    (row,) = read("problem;x;evaluations;trace\nD01;1,5;1.906;1,0 2,5\n").rows
    assert (row.evaluations, row.trace) == (1906, [1, 2.5])


fuzzing = settings(max_examples=max(400, settings().max_examples * 5))
EXPRESSION_PARTS = [
    *"x()+-*/^,<>=.e019 \n\0é",
    "**",
    "pi",
    "sin(",
    "min(",
    "ifelse(x<",
    *("tanh(", "np.", "sum(", ",k,1,", ".^", "pow(", "<="),
    "1e308",
    "1e-308",
]
FILE_PARTS = [
    *'",;\t\n\r []{}:#|\\-',
    "problem",
    "x",
    "D01",
    "NaN",
    "1e999",
    "null",
    "true",
    "\\ud800",
    '"trace":',
    '"counts":',
]


@fuzzing
@given(st.text() | st.lists(st.sampled_from(EXPRESSION_PARTS), max_size=14).map("".join))
def test_the_parser_raises_only_its_own_error(text):
    try:
        text = constraints_in_core(text)[-1]
        parse(text)
    except lipbench.ExpressionError as error:
        assert 1 <= error.column <= len(text) + 1
    else:
        assert isinstance(Formula("f", text).evaluate(0.5), float)


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from(list(FORMS.values())))
    data = content if isinstance(content, bytes) else content.encode()
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        patch = draw(st.sampled_from(FILE_PARTS).map(str.encode) | st.binary(max_size=2))
        data = data[:start] + patch + data[start + draw(st.integers(0, 6)) :]
    return data


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(st.characters(), max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["f", "results"]), inner)
    ),
    max_leaves=4,
)
KEYS = st.sampled_from(
    [
        "x",
        "f",
        "status",
        "solver",
        "message",
        "trace",
        "counts",
        "evaluations",
        "lower_bound",
        *("results", "trace_evaluations", "problem", "data", "index", "columns", "_row", "D02"),
    ]
)
ODD_ROWS = st.dictionaries(KEYS, VALUES, max_size=3).map(
    lambda r: json.dumps({"problem": "D01", **r})
) | st.dictionaries(KEYS, VALUES, max_size=4).map(json.dumps)


@fuzzing
@given(
    damaged_files() | ODD_ROWS | st.binary() | st.lists(st.sampled_from(FILE_PARTS)).map("".join)
)
def test_the_reader_raises_only_its_own_error(tmp_path_factory, content):
    try:
        rows = read(content).rows
    except lipbench.LipbenchError as error:
        assert str(error).startswith("in.txt")
    else:
        path = tmp_path_factory.getbasetemp() / "fuzzed.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        report = lipbench.check_submission(path)
        assert len(strict_json(report.to_json())["results"]) == len(rows) > 0


@pytest.mark.parametrize("runs", range(3, 10))
def test_shards_of_two_sizes_are_complete_only_if_they_hold_every_run(runs):
    held = {(k, n): set(range(k - 1, runs, n)) for n in (2, 3) for k in range(1, n + 1)}

    def share(k, n):
        study = Study("s", {}, False, dict.fromkeys(("D01", seed) for seed in held[k, n]))
        return Share("file", "plan", k, n, study)

    for chosen in chain.from_iterable(combinations(held, size) for size in (1, 2, 3, 4)):
        shares = [share(*key) for key in chosen]
        is_whole = len(set().union(*(held[key] for key in chosen))) == runs
        assert bool(shortfalls(shares)) or is_whole, chosen
    for n in (2, 3):
        assert not shortfalls([share(k, n) for k in range(1, n + 1)])
