# A grid search that zooms in on its best feasible point. Run it from the top of the checkout.
source("examples/r/problems.R")

# jsonlite writes 4 decimals, or 15 digits with digits = NA. A double needs 17.
in_full <- function(number) structure(sprintf("%.17g", number), class = "json")

solve_problem <- function(p) {
  range <- p$interval
  best <- NULL
  for (steps in c(4000, 100, 100, 100)) {
    x <- c(best, seq(range[1], range[2], length.out = steps + 1))
    for (g in p$constraints) x <- x[g(x) <= 0]
    if (length(x) == 0) return(list(problem = p$id, status = "infeasible"))
    best <- x[which.min(p$objective(x))]
    step <- diff(range) / steps
    range <- c(max(range[1], best - step), min(range[2], best + step))
  }
  list(problem = p$id, x = in_full(best), f = in_full(p$objective(best)))
}

submission <- list(solver = "grid (R)", results = lapply(load_problems(), solve_problem))
cat(jsonlite::toJSON(submission, auto_unbox = TRUE, json_verbatim = TRUE, pretty = TRUE), "\n")
