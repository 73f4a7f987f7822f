# Anderson's bootstrap in mgcv, at its fastest: 10 knots and the set-up reused.
# Arguments: a CSV of length and history, the replicates, and the file for results.
suppressMessages(library(mgcv))
args <- commandArgs(trailingOnly = TRUE)
fish <- read.csv(args[1], colClasses = c(history = "character"))
n <- as.integer(args[2])
second <- fish[fish$history != "10", ]
second$marked <- as.numeric(second$history == "11")

setup <- gam(marked ~ s(length, bs = "cr", k = 10), binomial, second, fit = FALSE)
fit <- gam(G = setup, scale = -1)  # a negative scale selects GCV
basis <- predict(fit, fish[fish$history != "01", ], type = "lpmatrix")
abundance <- function(fit) sum(1 / plogis(basis %*% coef(fit)))

set.seed(0)
start <- proc.time()[["elapsed"]]
replicates <- replicate(n, {
  setup$y <- rbinom(nrow(second), 1, fitted(fit))
  abundance(suppressWarnings(gam(G = setup, scale = -1)))
})
seconds <- proc.time()[["elapsed"]] - start
writeLines(format(c(seconds, abundance(fit), replicates), digits = 12), args[3])
