"""Frames as pandas and R print them: read as their CSV is, or refused with the cause."""

import io
import re

import pandas as pd
import polars
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lipbench
from lipbench.loader.catalogue import Catalogue
from lipbench.oracle.reading.reader import read_submission
from support import output_of

MESSAGES = ["Solution found.", "Optimization terminated successfully.", "No point is feasible"]
FRAME = pd.DataFrame(
    {
        "problem": ["D01", "D03", "D11"],
        "x": [1.057397, -5.992163, None],
        "solver": "mine",
        "status": ["solution", "solution", "infeasible"],
        "message": MESSAGES,
    }
)


def rows_of(text):
    rows = read_submission(io.StringIO(text), Catalogue()).rows
    return [
        (
            r.problem.id,
            r.x if r.x == r.x else None,
            r.f,
            r.solver,
            r.status,
            r.message,
            r.evaluations,
        )
        for r in rows
    ]


def printed(frame):
    """The frame printed in several ways: with and without its index, indexed by id, and
    left-aligned.
    """
    by_id = frame.set_index("problem")
    yield from (frame.to_string(index=False), frame.to_string(), by_id.to_string())
    yield by_id.rename_axis(None).to_string()
    yield frame.to_markdown(tablefmt="simple", index=False, floatfmt=".9g")


@pytest.mark.parametrize("solver", ["mine", "direct", "my own solver", "2 phase"])
@pytest.mark.parametrize(
    "order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 4, 0, 3, 1], [0, 1, 2, 4, 3]]
)
def test_texts_of_several_words_stay_in_their_columns(solver, order):
    frame = FRAME.assign(solver=solver).iloc[:, order]
    for text in printed(frame):
        assert rows_of(text) == rows_of(frame.to_csv(index=False)), text


WORDS = st.sampled_from(
    [
        "a",
        "of",
        "run",
        "mine",
        "found.",
        "direct",
        "success",
        "12",
        "Optimization",
        "求解器",
        "ét",
        "#2",
        "50%",
    ]
)
TEXTS = st.lists(WORDS, max_size=4).map(" ".join).filter(lambda text: not text[:1].isdigit())
NUMBERS = st.integers(-(10**5), 10**5).map(lambda n: n / 64)
COLUMNS = {
    "problem": st.sampled_from(["D01", "N11", "hansen-01"]),
    "x": NUMBERS,
    "f": NUMBERS,
    "lower bound": NUMBERS,
    "run time": NUMBERS,
    "evaluations": st.integers(0, 10**6),
    "solver": TEXTS,
    "message": TEXTS,
    "remark": TEXTS,
    "status": st.sampled_from(["solution", "infeasible", "proven infeasible", "time limit", ""]),
}


@st.composite
def frames(draw):
    others = draw(st.sets(st.sampled_from(list(COLUMNS)[2:]), min_size=1))
    names = draw(st.permutations(["problem", "x", *sorted(others)]))
    size = draw(st.sampled_from([1, 1, 2, 3, 4, 12]))
    return pd.DataFrame({name: [draw(COLUMNS[name]) for _ in range(size)] for name in names})


def assert_reads_or_is_refused(text, frame):
    try:
        rows = rows_of(text)
    except lipbench.LipbenchError as error:
        assert "read in two ways" in str(error), text
    else:
        assert rows == rows_of(frame.to_csv(index=False)), text


@given(frames())
def test_a_random_frame_of_pandas_reads_as_its_csv_does(frame):
    for text in [*list(printed(frame))[:4], frame.rename_axis(columns="quantity").to_string()]:
        assert_reads_or_is_refused(text, frame)


DATA_TABLE = "print(data.table::as.data.table(d), class = FALSE"


def printed_by_r(tool, write, all_frames, *commands):
    """For each frame, what each command prints of it."""
    paths = [write(frame.to_csv(index=False), f"{k}.csv") for k, frame in enumerate(all_frames)]
    each = "; ".join(f"{command}; cat('@@\\n')" for command in commands)
    script = f"""for (path in commandArgs(TRUE)) {{
        d <- read.csv(path, check.names = FALSE, colClasses = "character"); {each} }}"""
    command = "env", "LC_ALL=C.UTF-8", tool("Rscript", "data.table"), write(script, "print.R")
    texts = output_of(*command, *paths).split("@@\n")[:-1]
    return [texts[k : k + len(commands)] for k in range(0, len(texts), len(commands))]


@pytest.mark.slow
def test_random_frames_of_r_read_as_their_csv_does(tool, write):
    drawn = [FRAME]

    @settings(max_examples=60)
    @given(frames())
    def draw(frame):
        drawn.append(frame)

    draw()
    commands = ["options(width = 999); print(d)", "print(d, row.names = FALSE)"]
    commands += ["print(d, right = FALSE)", "write.table(d)", f"{DATA_TABLE})"]
    commands += [f"{DATA_TABLE}, row.names = FALSE)"]
    for frame, texts in zip(drawn, printed_by_r(tool, write, drawn, *commands), strict=True):
        for text in texts:
            assert_reads_or_is_refused(text, frame)


def test_a_frame_that_r_wrapped_or_shortened_is_refused_as_such(tool, write):
    commands = ["options(width = 40); print(d)", "print(d, row.names = FALSE)"]
    commands += ["options(width = 999); print(d, max = 10)"]
    shuffled = [FRAME, FRAME.iloc[:, ::-1], FRAME.iloc[:, [0, 4, 1, 2, 3]]]
    for texts in printed_by_r(tool, write, shuffled, *commands):
        for text, cause in zip(texts, ["wrapped", "wrapped", "shortened"], strict=True):
            with pytest.raises(lipbench.LipbenchError, match=f"R has {cause}"):
                rows_of(text)


def test_a_long_data_table_is_refused_as_shortened_but_a_rule_between_rows_is_no_such_mark(
    tool, write
):
    long = pd.concat([FRAME] * 40).iloc[:, [2, 0, 1]]
    (texts,) = printed_by_r(
        tool, write, [long], f"{DATA_TABLE})", f"{DATA_TABLE}, row.names = FALSE)"
    )
    for text in texts:
        for saved in (text, re.sub(r"(?m) +$", "", text)):
            with pytest.raises(lipbench.LipbenchError, match="line 7: R has shortened"):
                rows_of(saved)
    assert len(rows_of("problem x\n---\nD01 1\n---\nD02 1\n---\n")) == 2


BY_ID = FRAME.set_index("problem")
OWN = BY_ID.rename_axis(None).rename(index=lambda id: f"my{id}")
LONG = FRAME.assign(message="a very long message " * 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FRAME.to_string(max_rows=2), "line 3: pandas has shortened"),
        (FRAME.to_string(max_cols=2), "line 1: pandas has shortened"),
        (FRAME.to_string(max_cols=4, index=False), "line 1: pandas has shortened"),
        (LONG.to_string(max_colwidth=50), "line 2: pandas has shortened"),
        (FRAME.to_string(line_width=50), "pandas has wrapped"),
        (BY_ID[["solver"]].to_string(), "no column x"),
        (BY_ID[["x"]].rename(columns={"x": "x_best"}).to_string(), "did you mean 'x'"),
        (BY_ID[["solver"]].rename_axis(None).to_csv(), "no column x"),
        (OWN.to_string(), "unknown problem 'myD01'.*problems"),
        (OWN.to_csv(), "unknown problem 'myD01'.*problems"),
        ("       x solver   message\nD01  1.5 direct a success", "in two ways: .* 'direct a'"),
        ("problem   x best f\n    D01 1.5      2", "read in two ways: 'best f'"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(lipbench.LipbenchError, match=cause):
        rows_of(text)


@pytest.mark.parametrize(
    "text",
    [
        "Running ...\n  problem x\nD01 1.5",
        "problem x iters\n    D01 1.5 123",
        "problem  x    message\nD01      1.5  all went well",
        "problem   x\n    D01 1.5\nproblem   x",
    ],
)
def test_a_table_that_is_aligned_otherwise_or_not_at_all_is_read(text):
    assert [row[:2] for row in rows_of(text)] == [("D01", 1.5)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('problem x solver\n    D01 1 "a b"', [("a b", None)]),
        ("problem x best solver\n    D01 1 12345678901", [(None, None)]),
        ("problem x a solver\n    D01 1 b      c\n    D01 1        d", [("c", None), ("d", None)]),
        (
            "problem  x   message\nD01      1    all is well\nD01      1    ok",
            [(None, "all is well"), (None, "ok")],
        ),
        (
            "    solver problem x\n1 stage up     D01 1\n      mine     D01 1",
            [("1 stage up", None), ("mine", None)],
        ),
    ],
)
def test_solvers_and_messages_by_hand(text, expected):
    assert [(row[3], row[5]) for row in rows_of(text)] == expected


@pytest.mark.parametrize(
    "text",
    [
        "problem  solver       x\nD01       my own one  1\nD01      other        1",
        "problem  x  solver\nD01      1  a       b\nD01      1  abcdefg b",
    ],
)
def test_words_that_belong_to_no_column_are_refused(text):
    with pytest.raises(
        lipbench.LipbenchError, match=r"cells, but the header has 3; .* not aligned"
    ):
        rows_of(text)


@pytest.mark.parametrize(
    ("text", "solver"),
    [
        ("problem x\nD09 4.0", None),
        ("problem x\nD09 4.0\n\n", None),
        ('"problem" "x"\n"1" "D09" 4.0', None),
        ('"solver" "x" "problem"\n"1" "ab" 4.0 "D09"', "ab"),
        ("problem x   solver\nD09 4.0     ab", "ab"),
        ("  problem   x\n  D09     4.0", None),
        (" problem x solver\n D09 4.0       ab", "ab"),
        ("    solver problem   x\n  my best1    D09  4.0 ", "my best1"),
        ("k       solver problem    x\n0  grid search     D09  4.0", "grid search"),
        ("  solver   message problem x\n1 求解器 a b c d e     D09 4", "求解器"),
        ("  x   solver run time problem\n1 4.0 m12    -539.375 D09", "m12"),
        ("problem     solver     x\n  D09   success mine a 4.0", "success mine a"),
        ("  x remark problem solver\n4.0            D09     ab", "ab"),
        ("     solver problem   x\n 9:    mine     D09 4.0\n10:    mine     D09 4.0", "mine"),
    ],
)
def test_the_reading_that_gives_valid_rows_is_taken(text, solver):
    assert {row[:4] for row in rows_of(text)} == {("D09", 4.0, None, solver)}


def test_two_names_over_two_words_are_two_columns_if_one_is_a_field():
    assert rows_of("problem    x f iters\n    D09  4.0 1.92 12")[0][:3] == ("D09", 4.0, 1.92)


def test_a_reading_with_a_fault_in_a_row_loses_to_one_without():
    text = "problem solver   x\nD01 abc      1.5"
    assert rows_of(text)[0][:4] == ("D01", 1.5, None, "abc")
    text = " problem   x evaluations\n     D01 1.5  \n"
    assert rows_of(text)[0][:2] == ("D01", 1.5)
    assert rows_of(" x evaluations problem\n   1.5 1234567     D01")[0][:2] == ("D01", 1.5)


def test_where_no_reading_is_valid_the_rows_own_errors_are_reported():
    with pytest.raises(lipbench.LipbenchError, match=r"line 3: x: 'abc' is not a number$"):
        rows_of("     solver problem   x\ngrid search     D01 1.5\n       mine     D01 abc")
    report = lipbench.check_submission(io.StringIO("problem x\nD09 4.0\nmy1 4.0 "), only="D09")
    assert report.passed


def layouts_of(*lines):
    rows = [line.split(",") for line in lines]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for separator in (",", ";", "\t", " | "):
        yield "\n".join(separator.join(row) for row in rows)
    for side in (str.ljust, str.rjust):
        yield "\n".join("  ".join(map(side, row, widths)) for row in rows)


@pytest.mark.parametrize(
    ("header", "right", "line", "is_a_row"),
    [
        ("solver,problem,x", "a,D09,4", "#2,D05,8.85725", True),
        ("solver,problem,x", "a,D09,4", "#2 of mine,D05,8.85725", True),
        ("solver,x,message,problem", "a,4,ok,D09", "#2 b,8.85725,not so good,D05", True),
        ("solver,problem,x", "a,D09,4", "%best,D05,8.85725", True),
        ("solver,problem,x", "a,D09,4", "#N/A,D05,8.85725", True),
        ("x,problem", "4,D09", "#N/A,D05", True),
        ("solver,problem,x", "a,D09,4", "# 2,D05,8.85725", False),
        ("solver,problem,x", "a,D09,4", "# 2,mine-05,8.85725", False),
        ("problem,x", "D09,4", "#D05,8.85725", False),
        ("problem,x", "D09,4", "// D05,infeasible", False),
        ("x,problem", "4,D09", "#8.85725,D05", False),
    ],
)
def test_a_hash_means_the_same_in_every_layout_and_loses_no_row_silently(
    header, right, line, is_a_row
):
    for text in layouts_of(header, right, line):
        report = lipbench.check_submission(io.StringIO(text))
        said = report.incomplete if line.startswith("# 2,D05") else report.notices
        noted = [n for n in said if "line 3: this line is left out as a comment" in n]
        assert (report.summary.total, report.passed, len(noted)) == (
            (2, False, 0) if is_a_row else (1, said is report.notices, 1)
        ), text


@given(frames(), st.data())
def test_a_row_that_is_commented_out_gets_a_note_with_its_line(frame, data):
    frame = pd.concat([frame, frame], ignore_index=True)
    number = data.draw(st.integers(2, len(frame) + 1))
    for text in (frame.to_csv(index=False), frame.to_string()):
        lines = text.split("\n")
        lines[number - 1] = (
            data.draw(st.sampled_from(["# ", "## ", "% ", "// "])) + lines[number - 1]
        )
        try:
            read = read_submission(io.StringIO("\n".join(lines)), Catalogue())
        except lipbench.LipbenchError as error:
            assert "read in two ways" in str(error)
        else:
            assert len(read.rows) == len(frame) - 1
            said = [*read.notices, *read.incomplete]
            assert sum(f"line {number}: this line is left out" in n for n in said) == 1


def notices_on(text):
    return lipbench.check_submission(io.StringIO(text)).notices


def test_other_lines_that_are_left_out_are_accounted_for_and_plain_comments_are_not_noted():
    assert notices_on("# made today\nsolver problem x\n# just three words\na D09 4\n#end") == ()
    assert notices_on("# solver,problem,x\nsolver,problem,x\na,D09,4\n#no, not this") == ()
    assert "line 1: this line" in notices_on("# D05,8.85725\nproblem,x\nD09,4")[0]
    (note,) = notices_on('# run 3\n# {"problem": "D05", "x": 1}\n{"problem": "D09", "x": 4}')
    assert "line 2: this line is left out" in note
    (note,) = notices_on("Title\nD05 was hard\nproblem,x\nD09,4")
    assert note.endswith("line 1: skipped this line above the header, and also line 2")
    many = notices_on("problem,x\nD09,4\n" + "# D05,1\n" * 150)
    assert len(many) == 101 and "line 103: left out 50 more such comments" in many[-1]
    with pytest.raises(lipbench.LipbenchError, match="line 3: unknown problem '#N/A'"):
        notices_on("problem,x\nD09,4\n#N/A,1")
    with pytest.raises(lipbench.LipbenchError, match="line 3: x: 'abc' is not a number"):
        notices_on("solver,problem,x\na,D09,4\n#2,D05,abc")
    with pytest.raises(lipbench.LipbenchError, match="line 3: R has shortened"):
        notices_on("  problem x\n1 D09     4\n# \u2139 100 more rows")


@pytest.mark.parametrize(
    ("text", "look"),
    [
        (str(polars.DataFrame({"problem": ["D01"], "x": [1.0]})), "polars"),
        ("# A tibble: 1 x 2\n  problem     x\n  <chr>   <dbl>\n1 D01      1.06", "tibble"),
        ("   problem     x\n    <char> <num>\n1:     D01  1.06", "data.table"),
        ("##   problem    x\n## 1     D01 1.06", "knitr"),
        ("| **problem** | **x** |\n|---|---|\n| D01 | 1 |", "bold names"),
        ("| problem | x | message |\n|---|---|---|\n| D01 | 1 | a \\| b |", "Markdown"),
        ('"solver" "problem" "x"\n"1" "a \\"b\\" c" "D01" 1', "write.table"),
        ('"solver","problem","x"\n"a \\"b\\" c","D01",1', "write.table"),
    ],
)
def test_a_print_that_is_not_read_gets_one_message_that_says_what_it_looks_like(text, look):
    with pytest.raises(lipbench.LipbenchError) as caught:
        rows_of(text)
    assert re.fullmatch(rf".*, line \d: this looks like .*{look}.* as CSV, .*", str(caught.value))


@pytest.mark.parametrize("field", ["f", "lower_bound"])
def test_a_nan_that_fails_a_printed_row_is_explained(field):
    frame = FRAME.iloc[::-1, :4].assign(**{field: float("nan")})
    for text in (frame.to_string(), frame.to_markdown(floatfmt=".9g")):
        report = lipbench.check_submission(io.StringIO(text))
        (note,) = report.notices
        assert not report.passed and f"{field} is NaN" in note and "to_csv" in note
    assert "line 3" in notices_on(frame.to_string())[0]
    assert notices_on(frame.iloc[:1].to_string()) == notices_on(frame.to_csv(na_rep="NaN")) == ()
    assert lipbench.check_submission(io.StringIO(frame.to_string(na_rep="NA"))).passed
