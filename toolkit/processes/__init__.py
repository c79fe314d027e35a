"""Child processes, for the runs of solvers, for proofs and for Coq."""
