"""Proofs in ball arithmetic. docs/proofs.md gives the method and what it trusts.

To audit them, first read loader/balls.py and the three identities of
loader/expression/hyperbolic.py. Then read `arithmetic` and `proofs` in this order:

1. effort, waves, taylor, derivative, newton: enclosures over a box, and roots in it.
2. forms, exact, elimination, numerators: exact zeros.
3. exact_points, expansions: a sign at a point, and near one where the argument of a radical is 0.
4. signs, multiple_roots: all signs along a segment.
5. domain, pieces: a formula as analytic pieces.
6. feasibility, lipschitz, optimum, ties, derivatives: the answers.
7. facts: how they fit together.

`documents` rounds those facts to decimals and doubles, and its `audit` checks stored ones.
"""
