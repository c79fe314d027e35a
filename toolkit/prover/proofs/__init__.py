"""The proofs about a problem: signs, domains, pieces, subregions, constants and the optimum."""
