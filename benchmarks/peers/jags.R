# JAGS on a Bayesian production model: four chains, as long as those of the reference posteriors.
# Rscript jags.R CORES OUT FOLDER meyer_millar|jabba

source("common.R")
library(rjags)

catch <- read.csv(file.path(arguments[1], "catch.csv"))
index <- read.csv(file.path(arguments[1], "index.csv"))
series <- as.integer(factor(index$index, unique(index$index)))
data <- list(
  catch = catch$catch, years = nrow(catch), values = nrow(index), at = match(index$year, catch$year)
)
spread <- function(centre) centre * exp(runif(length(centre), -0.2, 0.2))

if (arguments[2] == "meyer_millar") {
  run <- list(adapt = 2000, burn = 10000, iterations = 250000, thin = 25)
  data$index <- index$value
  watched <- c("r", "K", "q", "sigma", "tau", "depletion")
  start <- function() list(r = spread(0.3), K = spread(270), inverse_q = spread(4))
} else {
  run <- list(adapt = 1000, burn = 4000, iterations = 60000, thin = 10)
  data <- c(data, list(
    index = index$value / ave(index$value, series), se = index$se, series = series,
    indices = max(series), shape = 1.188, noisy = as.numeric(c(catch$year, Inf) >= 1989),
    depletion_within = numeric(nrow(catch)), tau_within = numeric(max(series)), sigma_within = 0
  ))
  watched <- c("r", "K", "psi", "q", "sigma", "tau", "depletion")
  start <- function() {
    list(r = spread(0.42), K = spread(150000), psi = spread(0.9), q = spread(rep(2e-5, max(series))))
  }
}

chain <- function(inits) {
  model <- jags.model(paste0(arguments[2], ".bug"), data, inits, n.adapt = run$adapt, quiet = TRUE)
  update(model, run$burn, progress.bar = "none")
  coda.samples(model, watched, run$iterations, run$thin, progress.bar = "none")[[1]]
}
starts <- lapply(1:4, function(i) c(start(), .RNG.name = "base::Mersenne-Twister", .RNG.seed = i))
chains <- parallel::mclapply(starts, chain, mc.cores = cores)
draws <- do.call(rbind, Map(function(kept, i) cbind(chain = i, as.matrix(kept)), chains, 1:4))
write.csv(draws, file.path(out_folder, "draws.csv"), row.names = FALSE)
