"""Whether a run's calls guarantee its answer. docs/guarantees.md has the rule.

`trace_calls` says which function was called at which trial, and `known_values` what each call told.
`minorants` makes lower bounds of that, and `open_stretches` finds what they do not rule out.
`verdict` concludes. `fewest_trials` is the least that any method would need.
"""
