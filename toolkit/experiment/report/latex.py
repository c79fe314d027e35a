"""Escaping text for LaTeX, and estimating its printed width."""

import re
import unicodedata
from collections.abc import Iterable

from lipbench.experiment.comparison.conditions import Phrase
from lipbench.loader.errors import printable

_SYMBOLS = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "–": r"\textendash{}",
    "−": "$-$",
    "×": r"$\times$",
    "≥": r"$\ge$",
    "≤": r"$\le$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    # After a line break, LaTeX would read these as the start of an option.
    **{c: "{" + c + "}" for c in "[]*"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau "
    "upsilon phi chi psi omega"
)
_SYMBOLS |= {chr(0x3B1 + k): f"$\\{name}$" for k, name in enumerate(_GREEK.split()) if name != "-"}
_OPERATORS = {"f*": r"f^\ast", "*": r"\cdot ", "<=": r"\le", "max": r"\max"}
_POWER = re.compile(r"([0-9][0-9.]*)e([-+]?[0-9]+)")
_BOLD = 1.16  # how much wider bold text is
_WIDTHS = (
    (",.:;'!il[] fj-", 2.9),
    ("()rstI_", 3.4),
    ("0123456789/*acegoz$–", 4.26),
    ("bdhknpquvxy", 4.75),
    ("mMW#%@", 8.8),
)


def _character(c: str) -> str:
    if c in _SYMBOLS or c.isascii():
        return _SYMBOLS.get(c, c)
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}"  # pdfLaTeX would fail on the character itself


def escaped(text: str) -> str:
    """The text, escaped so that LaTeX prints it literally."""
    # Braces stop LaTeX from turning -- and '' into ligatures.
    return re.sub(r"([-'])(?=\1)", r"\1{}", "".join(map(_character, printable(text))))


def width(text: str) -> float:
    """An upper estimate of a text's width in points, in 8-point Computer Modern.

    Times is narrower.
    """

    def character_width(c: str) -> float:
        if c.isascii() or c in _SYMBOLS:
            return next((points for characters, points in _WIDTHS if c in characters), 6.7)
        return 56 if "U+" in _character(c) else 6.7

    return sum(map(character_width, printable(text)))


def _power_of_ten(match: re.Match[str]) -> str:
    factor = "" if match[1] == "1" else match[1] + r"{\cdot}"
    return f"{factor}10^{{{int(match[2])}}}"


def formula(text: str) -> str:
    """One of lipbench's own formulas or numbers, in LaTeX's math mode."""
    for plain, symbol in _OPERATORS.items():
        text = text.replace(plain, symbol)
    return f"${_POWER.sub(_power_of_ten, text)}$"


def number_text(text: str, is_bold: bool = False) -> str:
    """The LaTeX of a cell that lipbench wrote, such as a number.

    In a bold number such as 2e5, the power of ten is not bold, so that the column stays narrow.
    """
    if power := _POWER.fullmatch(text.removeprefix("-")):
        return formula(text).replace(power[1], rf"\mathbf{{{power[1]}}}", 1 if is_bold else 0)
    plain = escaped(text).replace("f{*}", formula("f*"))
    return rf"\textbf{{{plain}}}" if is_bold else plain


def number_width(text: str, is_bold: bool = False) -> float:
    if power := _POWER.fullmatch(text.removeprefix("-")):
        signs = 6.7 * text.startswith("-") + 5.8 * power[2].startswith("-")
        digits = width(power[1]) * (_BOLD if is_bold else 1) + 3.7 * len(str(abs(int(power[2]))))
        return signs + digits + width(".10")
    return width(text) * (_BOLD if is_bold else 1)


def to_paragraph(phrases: Iterable[Phrase]) -> str:
    """The phrases as a LaTeX paragraph.

    Its spaces may stretch a lot, since formulas and ids cannot be broken.
    """
    body = ""
    for text, is_formula in phrases:
        parts = re.split(r"(?<=[^ -]{20})(?=[^ -]{5})", text)
        body += formula(text) if is_formula else r"\hspace{0pt}".join(map(escaped, parts))
    head = "% A paragraph for the text of an article: write \\input{conditions} there.\n"
    return head + rf"{{\spaceskip=.33em plus 2em minus .1em\relax {body}}}%" + "\n"
