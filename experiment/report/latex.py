"""Text that LaTeX prints as it is, and how wide that is."""

import re
import unicodedata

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
    # These could start an option after a line break.
    **{c: "{" + c + "}" for c in "[]*"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau "
    "upsilon phi chi psi omega"
)
_SYMBOLS |= {chr(0x3B1 + k): f"$\\{name}$" for k, name in enumerate(_GREEK.split()) if name != "-"}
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
    return f"{{[}}U+{ord(c):04X}{{]}}"  # pdfLaTeX would stop at it


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is."""
    # Braces keep -- and '' from joining in a ligature.
    return re.sub(r"([-'])(?=\1)", r"\1{}", "".join(map(_character, printable(text))))


def width(text: str) -> float:
    """In points, at least that of 8-point Computer Modern, which is wider than Times."""

    def of(c: str) -> float:
        if c.isascii() or c in _SYMBOLS:
            return next((points for chosen, points in _WIDTHS if c in chosen), 6.7)
        return 56 if "U+" in _character(c) else 6.7

    return sum(map(of, printable(text)))


def to_paragraph(text: str) -> str:
    """For a caption or a sentence. Its spaces stretch, since formulas and ids break badly."""
    parts = re.split(r"(?<=[^ -]{20})(?=[^ -]{5})", text.replace("<=", "≤"))
    body = r"\hspace{0pt}".join(map(escaped, parts))
    head = "% In a caption, write \\protect\\input{conditions}.\n"
    return head + rf"{{\spaceskip=.33em plus 2em minus .1em\relax {body}}}%" + "\n"
