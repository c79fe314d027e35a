"""Signs, domains, pieces, subregions, constants and the optimum."""
