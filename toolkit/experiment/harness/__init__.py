"""Running a solver, and counting its calls. Nothing here judges an answer.

`running` plans a study as a list of Jobs, each one problem with one seed. `dispatch` chooses where
they are run: in this process, in a `worker`, or on one of the `executors`. There, `attempt` calls
the solver with a Task. A program is called through the line `protocol`.

The Task's functions write every call to a Ledger. How the solver ended is an Outcome. `rows` makes
a SubmissionRow of the Outcome and the Ledger's Calls, and the `journal` writes that to the output
file at once.

`generators` seeds a run, and `signals` times one in the caller's process. `redaction` keeps secrets
and paths out of what is stored.

`identity` and `settings` decide whether a stored study may be resumed. `loading` imports a solver
by its name. `portable_solver`, `solver_pickler`, `libraries` and `import_guard` take a function to
a fresh worker.
"""
