# Fits the files in this folder with SAM, the R package stockassessment: Rscript fit.R
library(stockassessment)

# One table for all catch fleets, or a list with one for each.
tables <- function(stem) {
  lapply(list.files(pattern = sprintf("^%s(_[0-9]{5})?[.]dat$", stem)), read.ices)
}
per_fleet <- function(stem) {
  found <- tables(stem)
  if (length(found) == 1) found[[1]] else found
}
rows_of <- function(file) if (file.exists(file)) read.csv(file)

catches <- tables("cn")
surveys <- read.ices("survey.dat")
fleets <- c(catches, surveys, tables("cn_sum"))
kind <- rep(c("catch", "survey", "sum"), c(length(catches), length(surveys), length(fleets)))
kind <- kind[seq_along(fleets)]

# SAM takes weights and matrices as attributes of a fleet's observations.
weights <- rows_of("weights.csv")
for (f in unique(weights$fleet)) {
  own <- weights[weights$fleet == f, ]
  weight <- array(NA_real_, dim(fleets[[f]]), dimnames(fleets[[f]]))
  weight[cbind(as.character(own$year), as.character(own$age))] <- own$weight
  attr(fleets[[f]], "weight") <- weight
}
matrices <- rows_of("obs_matrices.csv")
for (f in unique(matrices$fleet)) {
  n <- ncol(fleets[[f]])
  weight <- array(NA_real_, dim(fleets[[f]]), dimnames(fleets[[f]]))
  correlations <- list()
  for (year in rownames(fleets[[f]])) {
    own <- matrices[matrices$fleet == f & matrices$year == year, ]
    given <- matrix(if (nrow(own)) own$value else NA_real_, n, n)
    correlations[[year]] <- if (nrow(own)) cov2cor(given) else given
    if (nrow(own) && own$kind[1] != "cor") {
      weight[year, ] <- diag(given)^(if (own$kind[1] == "cov") 1 else -1)
    }
  }
  attr(fleets[[f]], "cor") <- unname(correlations)
  if (is.null(attr(fleets[[f]], "weight"))) attr(fleets[[f]], "weight") <- weight
}

data <- setup.sam.data(
  residual.fleets = fleets[kind == "catch"],
  surveys = fleets[kind == "survey"],
  sum.residual.fleets = if (any(kind == "sum")) fleets[kind == "sum"],
  recapture = rows_of("tags.csv"),
  catch.mean.weight = per_fleet("cw"),
  land.mean.weight = per_fleet("lw"),
  dis.mean.weight = per_fleet("dw"),
  land.frac = per_fleet("lf"),
  prop.f = per_fleet("pf"),
  prop.m = read.ices("pm.dat"),
  stock.mean.weight = read.ices("sw.dat"),
  prop.mature = read.ices("mo.dat"),
  natural.mortality = read.ices("nm.dat")
)
conf <- if (file.exists("model.cfg")) loadConf(data, "model.cfg") else defcon(data)
start <- defpar(data, conf)

starts <- rows_of("start.csv")
free <- list()
for (i in seq_len(NROW(starts))) {
  block <- sub("_[0-9]+$", "", starts$name[i])
  at <- as.integer(sub(".*_", "", starts$name[i])) + 1
  start[[block]][at] <- starts$value[i]
  if (starts$fixed[i] == 1) {
    if (is.null(free[[block]])) free[[block]] <- seq_along(start[[block]])
    free[[block]][at] <- NA
  }
}

fit <- sam.fit(data, conf, start, map = lapply(free, factor), silent = TRUE)
print(summary(fit))
cat(sprintf("nll %.6f\n", fit$opt$objective))
