"""Compiling a tree to a Python function of one float.

The code is built from `ast` nodes, and not from text. It contains only floats, fixed operators and
fixed names, so nothing that a user wrote can become code.
"""

import ast
from collections import Counter
from types import CodeType, FunctionType
from typing import Any

from lipbench.loader.expression.constants import MATH
from lipbench.loader.expression.tree import Node, X, walk

_OPERATORS = {"+": ast.Add, "-": ast.Sub, "*": ast.Mult, "/": ast.Div}
_COMPARISONS = {"<=": ast.LtE, "<": ast.Lt, ">=": ast.GtE, ">": ast.Gt}
_MATH_NAMES = {op: function.__name__ for op, function in MATH.items()}
# Python's compiler is recursive, so a value is put in a variable after this many nested operations.
_LONGEST_CHAIN = 24
_POSITION = {"lineno": 1, "end_lineno": 1, "col_offset": 0, "end_col_offset": 0}
_TEMPLATE = """
def evaluate(self, x):
    if x.__class__ is not float:
        return self.evaluate_non_float(x)
    try:
        pass
    except (ArithmeticError, ValueError):
        return self.of_array(x).item()
"""


def _load(name: str) -> ast.expr:
    return ast.Name(name, ast.Load())


class _Emitter:
    """Writes the Python statements that compute a tree."""

    def __init__(self, root: Node) -> None:
        self.uses = Counter(arg for node in walk(root) for arg in node.args)
        self.computed: dict[Node, ast.expr] = {X: _load("x")}
        self.variables = 0

    def variable(self) -> str:
        self.variables += 1
        return f"v{self.variables}"

    def in_a_variable(self, value: ast.expr, body: list[ast.stmt]) -> ast.expr:
        if isinstance(value, ast.Name | ast.Constant):
            return value
        name = self.variable()
        body.append(ast.Assign([ast.Name(name, ast.Store())], value))
        return _load(name)

    def block(self, root: Node, target: str | None) -> list[ast.stmt]:
        """Statements that compute `root`, and put it in `target` or else return it."""
        body: list[ast.stmt] = []
        if root.op == "ifelse":
            condition, first, second = root.args
            threshold = ast.Constant(float(condition.args[1].literal))
            test = ast.Compare(_load("x"), [_COMPARISONS[condition.op]()], [threshold])
            return [ast.If(test, self.block(first, target), self.block(second, target))]
        before = len(self.computed)
        for node in walk(root, lambda node: node.op == "ifelse" or node in self.computed):
            if node.op == "ifelse" and node not in self.computed:
                name = self.variable()
                body += self.block(node, name)
                self.computed[node] = _load(name)
            elif node not in self.computed:
                value = self.operation(node, body)
                needs_a_variable = self.uses[node] > 1 or node.depth % _LONGEST_CHAIN == 0
                self.computed[node] = self.in_a_variable(value, body) if needs_a_variable else value
        result = self.computed[root]
        # A variable that is set in one branch does not exist in the other, so forget them.
        while len(self.computed) > before:
            self.computed.popitem()
        if target is None:
            return [*body, ast.Return(result)]
        return [*body, ast.Assign([ast.Name(target, ast.Store())], result)]

    def operation(self, node: Node, body: list[ast.stmt]) -> ast.expr:
        args = [self.computed[arg] for arg in node.args]
        if node.op == "number":
            return ast.Constant(float(node.literal))
        if node.op in _OPERATORS:
            return ast.BinOp(args[0], _OPERATORS[node.op](), args[1])
        if node.op == "neg":
            return ast.UnaryOp(ast.USub(), args[0])
        if node.op in ("min", "max"):
            # Unlike the built-ins, this gives NaN whichever argument is NaN.
            a, b = (self.in_a_variable(arg, body) for arg in args)
            wins = ast.Compare(a, [ast.LtE() if node.op == "min" else ast.GtE()], [b])
            is_nan = ast.Compare(a, [ast.NotEq()], [a])
            return ast.IfExp(ast.BoolOp(ast.Or(), [wins, is_nan]), a, b)
        return ast.Call(_load(_MATH_NAMES[node.op]), args, [])


def _add_line_numbers(body: list[ast.stmt]) -> None:
    # ast.fix_missing_locations is recursive and fails on deep trees, and ast.walk is slow.
    items: list[Any] = [body]
    for item in items:
        if type(item) is list:
            items += item
        elif isinstance(item, ast.AST) and item._fields:
            members = vars(item)
            items += members.values()
            members.update(_POSITION)


def compile_scalar(lowered: Node) -> FunctionType:
    """The Python function that computes the tree at one float, to be bound as a method of a
    `Formula`.

    It calls the `Formula` back for an argument that is not a float, and when `math` raises an
    error.
    """
    module: Any = ast.parse(_TEMPLATE)
    guarded = module.body[0].body[-1]
    guarded.body = _Emitter(lowered).block(lowered, None)
    _add_line_numbers(guarded.body)
    constants = compile(module, "<lipbench>", "exec").co_consts
    code = next(constant for constant in constants if isinstance(constant, CodeType))
    names = {function.__name__: function for function in MATH.values()}
    return FunctionType(code, names)
