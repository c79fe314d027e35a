"""Rewriting the formulas of a definition, which may use other languages' spellings, into the core
language.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial, reduce

from lipbench.loader import limits
from lipbench.loader.errors import ExpressionError, quote
from lipbench.loader.expression import hyperbolic
from lipbench.loader.expression.infix import to_text
from lipbench.loader.expression.parser import TOO_LONG, Parser, parse
from lipbench.loader.expression.tree import COMPARISONS, HYPERBOLIC, Node, X, fold, rational, walk

_PREFIX = r"(?:np|numpy|jnp|jax\.numpy|torch|math|Math)\.|std::(?:numbers::)?"
# the start of an anonymous function in Python or MATLAB
_LAMBDA_HEAD = re.compile(r"\s*(?:lambda\s+(\w+)\s*:|@\s*\(\s*(\w+)\s*\))")
_REDUCTION = re.compile(r"\b(np|numpy|jnp|torch)\.(max|min)\s*\(")
_AXIS = re.compile(r",\s*(-?[0-9]{1,9})\s*\)\Z")
_NO_ARGUMENTS = re.compile(r"\s*\(\s*\)")
_SYNONYMS = {
    "ln": "log",
    "power": "pow",
    "fabs": "abs",
    "absolute": "abs",
    "where": "ifelse",
    "fmin": "min",
    "fmax": "max",
    "minimum": "min",
    "maximum": "max",
    "M_PI": "pi",
    "M_E": "e",
    "Math.PI": "pi",
    "Math.E": "e",
    ".*": "*",
    "./": "/",
    ".^": "^",
    "≤": "<=",
    "≥": ">=",
}
_E, _TAU = parse("exp(1)"), parse("2*pi")
_GROUP = 50  # a long sum is split into groups of this size, to keep its tree shallow
_MOST_TOKENS = 2 * limits.EXPRESSION_LENGTH
_REWRITTEN_TOO_LONG = f"written out in the core language, it is {TOO_LONG}"


class _Reader(Parser):
    """A parser that also takes other languages' spellings, parameters and sums."""

    pattern = re.compile(
        Parser.pattern.pattern.replace("[eE]", "[eEdD]")
        .replace("(?P<name>", f"(?P<name>(?:{_PREFIX})?")
        .replace("(?P<symbol>", r"(?P<symbol>\.[*/^]|"),
        re.DOTALL,
    )
    functions = (*Parser.functions, *HYPERBOLIC, "tan", "log10", "log2", "pow", "sum")

    def __init__(self, text: str, parameters: Mapping[str, str] | None) -> None:
        self.parameters = parameters or {}
        self.indices: dict[str, Node] = {}  # the current index of each sum that is being read
        self.tokens = 0
        self.has_e = False  # whether the text uses the name e; only then is e^u rewritten as exp(u)
        super().__init__(text)
        if head := _LAMBDA_HEAD.match(text):
            if (variable := head[1] or head[2]) != "x":
                self.fail(f"the variable must be x, not {quote(variable)}")
            self.go_to(head.end() + 1)

    def advance(self) -> None:
        super().advance()
        token = self.token
        if self.kind == "number" and "d" in token.lower():
            token = re.sub("[dD]", "e", token).removesuffix("e0")
        elif self.kind == "name" and token not in _SYNONYMS:
            # Drop a prefix such as `np.`, unless the rest names a parameter or an index: np.c is
            # not c.
            without_prefix = re.sub(_PREFIX, "", token)
            is_a_users_name = without_prefix in self.parameters or without_prefix in self.indices
            token = token if is_a_users_name or without_prefix == "tau" else without_prefix
        self.token = _SYNONYMS.get(token, token)
        self.tokens += 1
        if self.tokens > _MOST_TOKENS:
            self.fail(_REWRITTEN_TOO_LONG)

    def checked_tree(self, column: int, root: Node) -> Node:
        """Apply the parser's checks, such as the limit on depth, to a tree that was not parsed.

        Return it.
        """
        for node in walk(root, self.values.__contains__):
            self.node(column, node.op, *node.args, literal=node.literal)
        return root

    def minus_signs(self) -> list[int]:
        columns = []
        while self.token in ("+", "-"):
            if self.token == "-":
                columns.append(self.column)
            self.advance()
        return columns

    def power(self, column: int, base: Node, exponent: Node) -> Node:
        if base is _E and self.has_e:
            return self.node(column, "exp", exponent)
        return super().power(column, base, exponent)

    def value_of_name(self) -> Node | None:
        name, column = self.token, self.column
        if name == "sum":
            return self.sum(column)
        if name == "pi" and (call := _NO_ARGUMENTS.match(self.plain, self.position)):
            self.position = call.end()
        if name == "e":
            self.has_e, value = True, _E
        elif name == "math.tau":
            value = _TAU
        elif name in self.indices:
            value = self.indices[name]
        elif name in self.parameters:
            value = parse(self.parameters[name])
        else:
            return super().value_of_name()
        self.advance()
        return self.checked_tree(column, value)

    def joined(self, column: int, op: str, items: Sequence[Node]) -> Node:
        while len(items) > _GROUP:
            starts = range(0, len(items), _GROUP)
            items = [self.joined(column, op, items[k : k + _GROUP]) for k in starts]
        return reduce(partial(self.node, column, op), items)

    def takes_more(self, name: str, given: int) -> bool:
        if name in ("min", "max") and self.token == ",":
            return True
        if name in Parser.functions:
            return super().takes_more(name, given)
        return name == "pow" and given < 2

    def function_node(self, name: str, column: int, args: list[Node]) -> Node:
        node = partial(self.node, column)
        match name:
            case "min" | "max":
                return self.joined(column, name, args)
            case "pow":
                return self.power(column, *args)
            case "tan":
                return node("/", node("sin", *args), node("cos", *args))
            case "log10" | "log2":
                return node("/", node("log", *args), node("log", node("number", literal=name[3:])))
        if name in HYPERBOLIC:
            return self.checked_tree(column, hyperbolic.written_out(name, args[0]))
        return node(name, *args)

    def condition(self) -> Node:
        """Parse the condition of an ifelse, also in brackets or with x on the right."""
        if self.token == "x":
            return super().condition()
        if self.token == "(" and re.match(r"[^()]*[<>]", self.plain[self.position :]):
            self.advance()
            test = self.condition()
            self.expect(")")
            return test
        column, threshold, op = self.column, self.expression(), self.token
        if not (threshold.constant and op in COMPARISONS):
            self.fail("a condition must compare x with a constant, as in 'x <= 1'", column)
        self.advance()
        self.expect("x")
        return self.node(column, op.translate(str.maketrans("<>", "><")), X, threshold)

    def bound(self) -> int:
        self.expect(",")
        column = self.column
        value = self.values.get(self.expression())
        if not (isinstance(value, Fraction) and value.denominator == 1):
            self.fail("a bound of sum(term, k, from, to) must be a whole number", column)
        return int(value)

    def go_to(self, column: int) -> None:
        self.position = column - 1
        self.advance()

    def sum(self, column: int) -> Node:
        """Parse sum(term, k, from, to). The term is parsed again for each value of the index."""
        self.advance()
        self.expect("(")
        start, depth = self.column, 0
        while self.kind != "end" and (depth or self.token not in ",)"):
            depth += (self.token == "(") - (self.token == ")")
            self.advance()
        if self.token != ",":
            self.fail("sum needs four arguments; write sum(term, k, from, to)", column)
        self.advance()
        index = self.token
        is_taken = is_reserved(index) or index in self.parameters or index in self.indices
        if not index.isidentifier() or self.kind != "name" or is_taken:
            self.fail("the index of a sum needs a name of its own, such as k")
        self.advance()
        first, last, end, terms = self.bound(), self.bound(), self.column, []
        if first > last:
            self.fail(f"the sum from {first} to {last} is empty; put the lower bound first", column)
        for value in range(first, last + 1):
            self.indices[index] = rational(value)
            self.go_to(start)
            terms.append(self.expression())
            self.expect(",")
        del self.indices[index]
        self.go_to(end)
        self.expect(")")
        return self.joined(column, "+", terms)

    def relations(self) -> list[Node]:
        """Parse a constraint into the functions g for which it means g <= 0.

        A chain such as 1 <= x <= 2 gives two functions.
        """
        left, constraints = self.outermost(), []
        while (op := self.token) in COMPARISONS:
            if op in ("<", ">"):
                self.fail(f"with a strict inequality, a minimum may not exist; write {op}=")
            column = self.column
            self.advance()
            right = self.outermost()
            low, high = (left, right) if op == "<=" else (right, left)
            left = right
            if high.literal == "0":
                constraints.append(low)
            elif low.literal == "0":
                constraints.append(self.node(column, "neg", high))
            else:
                constraints.append(self.node(column, "-", low, high))
        self.ended(left)
        return constraints or [left]


def about_an_axis(text: str) -> str | None:
    """A note if the text has a call such as np.max(u, 0), in which NumPy would take the 0 as an
    axis.
    """
    for call in _REDUCTION.finditer(text):
        depth, end = 1, call.end()
        while depth and end < len(text):
            depth, end = depth + (text[end] == "(") - (text[end] == ")"), end + 1
        if axis := _AXIS.search(text, call.end(), end):
            library, name = call.groups()
            return (
                f"{library}.{name}(u, {axis[1]}) is read as the {name}imum of u and {axis[1]}, "
                f"though to that library the number is an axis; write {library}.{name}imum"
            )
    return None


def is_reserved(name: str) -> bool:
    return name in ("x", "pi", "e", *_Reader.functions, *_SYNONYMS)


def _checked_text(root: Node, text: str) -> str:
    # Rewriting tan or sinh repeats the argument, so a short formula can become a huge one.
    nodes: int = fold(root, lambda _, sizes: 1 + sum(sizes))
    rewritten_text = to_text(root) if nodes <= limits.EXPRESSION_LENGTH else None
    if rewritten_text is None or len(rewritten_text) > limits.EXPRESSION_LENGTH:
        raise ExpressionError(_REWRITTEN_TOO_LONG, text, 1)
    return rewritten_text


def in_core(text: str, parameters: Mapping[str, str] | None = None) -> str:
    """The formula in the core language, as a document stores it.

    Each value in `parameters` must be a constant in the core language.
    """
    with suppress(ExpressionError):
        # `parse` caches the tree, so the prover need not parse it again
        return _checked_text(parse(text), text)
    return _checked_text(_Reader(text, parameters).whole_formula(), text)


def constraints_in_core(text: str, parameters: Mapping[str, str] | None = None) -> list[str]:
    with suppress(ExpressionError):
        return [_checked_text(parse(text), text)]
    return [_checked_text(root, text) for root in _Reader(text, parameters).relations()]
