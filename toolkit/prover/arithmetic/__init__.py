"""The prover's arithmetic: exact algebra, Taylor enclosures, Newton's method, and the budget of
work.

It works on single formulas, and does not depend on problems.
"""
