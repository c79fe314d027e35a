"""Deciding whether a run's calls guarantee its answer. docs/guarantees.md has the rule.

- `trace_calls` finds which function was called at which trial.
- `known_values` computes what each call revealed.
- `minorants` makes lower bounds from those values.
- `open_stretches` finds the parts of the interval that the bounds do not rule out.
- `verdict` draws the conclusion.
- `fewest_trials` computes the fewest trials that any method would need.
"""
