"""Parsing the text of a formula into a tree. docs/formulas.md has the grammar."""

import math
import re
from functools import lru_cache
from typing import NoReturn

from lipbench.loader import limits
from lipbench.loader.errors import ExpressionError, quote
from lipbench.loader.expression.constants import Constant, constant_step, to_double
from lipbench.loader.expression.tree import COMPARISONS, FUNCTIONS, PI, Node, X, make

_TOKEN = re.compile(
    r"\s*+(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z_0-9]*)|(?P<symbol>\*\*|<=|>=|.)|(?P<end>\Z))",
    re.DOTALL,
)
_REMEDIES = {
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys("×·", "a product is written with *"),
    **dict.fromkeys("²³", "a power is written with ^"),
    **dict.fromkeys(
        COMPARISONS, "only a constraint can be a relation; it is written with <= or >="
    ),
    "|": "write abs(...)",
    "π": "write pi",
    "=": "an equality is two constraints, one with <= and one with >=",
}
_IN_A_CONDITION = r"(?:ifelse|where)\s*\([^,]*\Z"
_AFTER_A_COMPARISON = r"(?:ifelse|where)\s*\([^,<>]*[<>][^,]+\Z"
_ARROW = re.compile(r"\s*\(?x\)?\s*(?:->|=>.*x)")  # the start of a function in Julia or JavaScript
_INDEX = re.compile(r"\[|\(\s*(?:[0-9]+|:|end)\s*\)")
TOO_LONG = f"longer than the limit of {limits.EXPRESSION_LENGTH:,} characters"
_TOO_DEEP = f"nested more than {limits.EXPRESSION_DEPTH} deep"


@lru_cache(maxsize=128)
def parse(text: str) -> Node:
    """The tree of `text`, or an ExpressionError that points at the fault."""
    return Parser(text).whole_formula()


class Parser:
    """A recursive-descent parser for formulas.

    Each level of nesting uses only four Python calls, so the deepest allowed formula stays within
    Python's recursion limit.
    """

    pattern = _TOKEN
    functions: tuple[str, ...] = (*FUNCTIONS, "ifelse")

    def __init__(self, text: str) -> None:
        self.text, self.plain = text, text.replace("−", "-")
        if len(text) > limits.EXPRESSION_LENGTH:
            self.fail(TOO_LONG, limits.EXPRESSION_LENGTH + 1)
        self.nesting = self.position = 0
        self.values: dict[Node, Constant] = {PI: math.pi}
        self.kind, self.token, self.column = "", "", 1
        self.advance()

    def whole_formula(self) -> Node:
        return self.ended(self.outermost())

    def outermost(self) -> Node:
        try:
            return self.expression()
        except RecursionError:
            raise ExpressionError(
                "the formula is nested too deeply; write it with fewer levels of parentheses",
                self.text,
                self.column,
            ) from None

    def ended(self, node: Node) -> Node:
        if self.kind != "end":
            self.unexpected("an operator")
        return node

    def advance(self) -> None:
        match = self.pattern.match(self.plain, self.position)
        assert match is not None
        self.kind, self.position = str(match.lastgroup), match.end()
        self.token = match[self.kind].replace("**", "^")
        self.column = match.start(self.kind) + 1

    def fail(self, reason: str, column: int | None = None) -> NoReturn:
        raise ExpressionError(reason, self.text, column or self.column)

    def unexpected(self, wanted: str) -> NoReturn:
        seen = "the end" if self.kind == "end" else quote(self.token)
        remedy, start = _REMEDIES.get(self.token), self.column - 1
        before, after = self.plain[: self.column], self.text[self.column :][:1000]
        if re.fullmatch(r"[0-9]_[0-9]", self.plain[max(self.column - 2, 0) : self.column + 1]):
            remedy = "write a number without '_'"
        elif _ARROW.match(self.plain):
            remedy = "give the formula alone, without 'x ->'"
        elif self.token in (*COMPARISONS, "&", "and") and re.search(_AFTER_A_COMPARISON, before):
            remedy = (
                "a condition is one comparison; for a range, nest two, as in "
                "ifelse(x < 0, outside, ifelse(x < 2.5, inside, outside))"
            )
        elif self.token in ("=", "!", "~") and re.search(_IN_A_CONDITION, before):
            remedy = "a condition compares x with <, <=, > or >=; one point cannot be a piece"
        elif self.token in ("if", "?") or re.search(r"\?.*:|\bif\b.*\belse\b", after):
            remedy = "write a choice as ifelse(x <= c, a, b)"
        elif self.plain.endswith("x", 0, start) and _INDEX.match(self.plain, start):
            remedy = "x is one number, so write x for x[0] or x(1)"
        elif wanted in ("an operator", "')'", "','") and (self.kind == "name" or self.token == "("):
            remedy = "a product needs *, as in 3*x"
        self.fail(f"expected {wanted}, found {seen}" + (f"; {remedy}" if remedy else ""))

    def unknown(self) -> NoReturn:
        """Raise the error for an unknown name.

        A known name is suggested only if it differs in case or by a doubled letter. Other similar
        names, such as sin for asin, are different functions.
        """
        name, known_names = self.token, ("x", "pi", *self.functions)
        respellings = name.lower(), re.sub(r"(.)\1", r"\1", name)
        intended_name = next((each for each in known_names if each in respellings), None)
        hint = f"; did you mean {quote(intended_name)}?" if intended_name else ""
        rest = self.plain[self.position :]
        if rest.lstrip().startswith("("):
            function_list = ", ".join(sorted(self.functions))
            hint += f"{' The' if intended_name else '; the'} functions are {function_list}"
        # A name followed by a dot or by another name is a module or a keyword, and not a wrong
        # variable.
        elif not (intended_name or re.match(r"\s*\.?[A-Za-z]", rest)):
            hint = "; the variable is x"
        self.fail(f"unknown name {quote(name)}{hint}")

    def too_many_arguments(self, name: str) -> NoReturn:
        if name == "log":
            self.fail("log takes one argument; for the base b, write log(u)/log(b)")
        self.fail(f"expected ')', found ','; {name} takes no more arguments")

    def expect(self, token: str) -> None:
        if self.token != token:
            self.unexpected(f"'{token}'")
        self.advance()

    def node(self, column: int, op: str, *args: Node, literal: str = "") -> Node:
        node = make(op, *args, literal=literal)
        if node.depth > limits.EXPRESSION_DEPTH:
            self.fail(f"{_TOO_DEEP}; a long sum or product must be bracketed in groups", column)
        if node.constant and node not in self.values:
            self.values[node] = constant_step(node, [self.values[arg] for arg in args])
        return node

    def expression(self) -> Node:
        total, sign, place = None, "", 0
        while True:
            product = self.factor()
            while (op := self.token) in ("*", "/"):
                column = self.column
                self.advance()
                product = self.node(column, op, product, self.factor())
            total = product if total is None else self.node(place, sign, total, product)
            if self.token not in ("+", "-"):
                return total
            sign, place = self.token, self.column
            self.advance()

    def minus_signs(self) -> list[int]:
        columns = []
        while self.token == "-":
            columns.append(self.column)
            self.advance()
        return columns

    def negated(self, node: Node, columns: list[int]) -> Node:
        for column in reversed(columns):
            node = self.node(column, "neg", node)
        return node

    def factor(self) -> Node:
        signs = self.minus_signs()
        node = self.atom()
        if self.token == "^":
            column = self.column
            self.advance()
            exponent_signs = self.minus_signs()
            exponent = self.negated(self.atom(), exponent_signs)
            if self.token == "^":
                self.fail("a^b^c is ambiguous; write (a^b)^c or a^(b^c)")
            node = self.power(column, node, exponent)
        return self.negated(node, signs)

    def power(self, column: int, base: Node, exponent: Node) -> Node:
        if exponent.constant and abs(to_double(self.values[exponent])) > limits.POWER_EXPONENT:
            self.fail(f"the exponent is beyond the limit of ±{limits.POWER_EXPONENT}", column)
        return self.node(column, "^", base, exponent)

    def atom(self) -> Node:
        token, column = self.token, self.column
        if self.kind == "number":
            return self.number()
        if self.kind == "name":
            if (value := self.value_of_name()) is not None:
                return value
            if token not in self.functions:
                self.unknown()
            self.advance()
        elif token != "(":
            self.unexpected("a number, a name or '('")
        self.nesting += 1
        if self.nesting > limits.EXPRESSION_DEPTH:
            self.fail(_TOO_DEEP)
        self.expect("(")
        node = self.expression() if token == "(" else self.call(token, column)
        if token != "(" and self.token == ",":
            self.too_many_arguments(token)
        self.expect(")")
        self.nesting -= 1
        return node

    def value_of_name(self) -> Node | None:
        """The tree of the current token if it is x or a constant; None for any other name."""
        variable_or_pi = {"x": X, "pi": PI}.get(self.token)
        if variable_or_pi is not None:
            self.advance()
        return variable_or_pi

    def call(self, name: str, column: int) -> Node:
        """Parse the arguments of a function, between its brackets."""
        args = [self.condition() if name == "ifelse" else self.expression()]
        while self.takes_more(name, len(args)):
            self.expect(",")
            args.append(self.expression())
        return self.function_node(name, column, args)

    def takes_more(self, name: str, given: int) -> bool:
        return given < (3 if name == "ifelse" else FUNCTIONS[name])

    def function_node(self, name: str, column: int, args: list[Node]) -> Node:
        return self.node(column, name, *args)

    def number(self) -> Node:
        literal, column = self.token, self.column
        if len(literal) > limits.LITERAL_LENGTH:
            self.fail(f"the number is longer than the limit of {limits.LITERAL_LENGTH} characters")
        if not literal.lower().partition("e")[0].strip("0."):
            literal = "0"
        elif not 1e-308 <= float(literal) < math.inf:
            self.fail("the number is outside the limit of double precision, 1e-308 to 1.8e308")
        self.advance()
        return self.node(column, "number", literal=literal)

    def condition(self) -> Node:
        if self.token != "x":
            self.unexpected("a condition such as 'x <= 1'")
        self.advance()
        op, column = self.token, self.column
        if op not in COMPARISONS:
            self.unexpected("one of < <= > >=")
        self.advance()
        start = self.column
        threshold = self.expression()
        if not threshold.constant:
            self.fail("a condition must compare x with a constant", start)
        return self.node(column, op, X, threshold)
