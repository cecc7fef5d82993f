# CCAM on Canadian mackerel: the base fit and five peels or, with SHARE, the rebuilding grid.
# Rscript ccam.R CORES OUT FOLDER [SHARE]

source("common.R")
library(CCAM)

read <- function(name) read.csv(file.path(arguments[1], name))
by_age <- function(table, column) tapply(table[[column]], unname(table[c("year", "age")]), c)
biology <- read("biology.csv")
bounds <- subset(read("catch_bounds.csv"), variant == "us_25_50")
eggs <- read("egg_index.csv")
index <- structure(matrix(eggs$eggs, dimnames = list(eggs$year, -1)), time = eggs$timing[1])
data <- setup.ccam.data(
  surveys = list(eggs = index), residual.fleet = by_age(read("catch_at_age.csv"), "catch"),
  total.catch = matrix(c(bounds$lower, bounds$upper), ncol = 2, dimnames = list(bounds$year, 1:2)),
  prop.mature = by_age(biology, "maturity"), stock.mean.weight = by_age(biology, "stock_weight"),
  stock.start.weight = by_age(biology, "stock_weight_jan1"),
  catch.mean.weight = by_age(biology, "catch_weight"),
  natural.mortality = by_age(biology, "natural_mortality"),
  prop.f = by_age(biology, "prop_f"), prop.m = by_age(biology, "prop_m"),
  land.frac = by_age(biology, "catch_weight")^0,
  prop.fem = by_age(biology, "prop_female"), fec = by_age(biology, "fecundity")
)
# Under R 4 the package numbers the years from 1, where its rules and peels expect calendar years.
data$aux[, "year"] <- data$aux[, "year"] - min(data$aux[, "year"]) + min(data$years)

conf <- modifyList(defcon(data), list(stockRecruitmentModelCode = 2, fbarRange = c(5, 10)))
conf$keySel[] <- pmin(conf$keySel, 4)
conf$keyVarObs[] <- rbind(-1, c(0, 1, rep(2, 6), 1, -1), c(3, rep(-1, 9)))
conf$obsLikelihoodFlag[1] <- "CE"
conf$keyBiomassTreat[3] <- 5
fit <- ccam.fit(data, conf, defpar(data, conf), paracheck = FALSE, silent = TRUE)

if (length(arguments) == 1) {
  peels <- retro(fit, year = 5, parallell = cores > 1, ncores = cores)
  save_table(partable(fit), "parameters.csv")
  save_table(ssbtable(fit), "summary.csv")
  save_table(do.call(rbind, lapply(peels, ssbtable)), "retro.csv")
  log_ssb <- names(fit$sdrep$value) == "logssb"
  answer("nll", fit$opt$objective)
  answer("final size", exp(tail(fit$sdrep$value[log_ssb], 1)))
  answer("se of log final size", tail(fit$sdrep$sd[log_ssb], 1))
  answer(paste("peel nll", 1:5), sapply(peels, function(peel) peel$opt$objective))
} else {
  # Of the 88 combinations, the 16 with a constant catch cost little and are not counted.
  simulations <- max(20, ceiling(2000 * as.numeric(arguments[2])))
  recent <- tail(data$years, 25)
  ctUSA <- read("landings.csv")["us"] # the package looks for this name
  years <- scaled(72 * 2000 / simulations, forecast(
    fit, MP = rep("MPeggcomplex0", 11), nosim = simulations, year.base = 2018,
    IE = c("IEindep2019", "IEdep2550"), TAC.base = 10000, capLower = 0, Flim = 2.5, fleet = 3,
    ave.years = recent, UL.years = recent, rec.years = 1969:2018, rec.meth = 1, deadzone = 1000
  ))
  save_table(attr(years, "tab"), "forecast.csv")
  for (horizon in c(3, 5, 10)) {
    above <- with(years[[horizon + 2]], mean(ssb0 > CZ))
    answer(paste("P(SSB > LRP) at horizon", horizon), above, sqrt(0.25 / simulations))
  }
}
