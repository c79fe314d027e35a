"""Frames as pandas and R print them: read as their CSV is, or refused with the cause."""

import io

import pandas as pd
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
    """With and without the index, with the ids as the index, and with texts on the left."""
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
    ["a", "of", "run", "mine", "found.", "direct", "success", "12", "Optimization"]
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
    names, size = draw(st.permutations(["problem", "x", *sorted(others)])), draw(st.integers(1, 4))
    return pd.DataFrame({name: [draw(COLUMNS[name]) for _ in range(size)] for name in names})


def assert_reads_or_is_refused(text, frame):
    try:
        rows = rows_of(text)
    except lipbench.LipbenchError as error:
        assert "two readings fit" in str(error), text
    else:
        assert rows == rows_of(frame.to_csv(index=False)), text


@given(frames())
def test_a_random_frame_of_pandas_reads_as_its_csv_does(frame):
    for text in list(printed(frame))[:4]:
        assert_reads_or_is_refused(text, frame)


def printed_by_r(tool, write, all_frames, *commands):
    """For each frame, what each command prints of it."""
    paths = [write(frame.to_csv(index=False), f"{k}.csv") for k, frame in enumerate(all_frames)]
    each = "; ".join(f"{command}; cat('@@\\n')" for command in commands)
    script = f"""for (path in commandArgs(TRUE)) {{
        d <- read.csv(path, check.names = FALSE, colClasses = "character"); {each} }}"""
    texts = output_of(tool("Rscript"), write(script, "print.R"), *paths).split("@@\n")[:-1]
    return [texts[k : k + len(commands)] for k in range(0, len(texts), len(commands))]


def test_random_frames_of_r_read_as_their_csv_does(tool, write):
    drawn = [FRAME]

    @settings(max_examples=60)
    @given(frames())
    def draw(frame):
        drawn.append(frame)

    draw()
    commands = "options(width = 999); print(d)", "print(d, row.names = FALSE)"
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
        ("       x solver   message\nD01  1.5 direct a success", "two readings fit: .* 'direct a'"),
        ("problem   x best f\n    D01 1.5      2", "two readings fit: 'best f'"),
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
