# SPiCT with its defaults on a catch series and one index: the fit and five peels.
# Rscript spict.R CORES OUT FOLDER

source("common.R")
library(spict)

catch <- read.csv(file.path(arguments[1], "catch.csv"))
index <- read.csv(file.path(arguments[1], "index.csv"))
fit <- fit.spict(list(obsC = catch$catch, timeC = catch$year, obsI = index$value, timeI = index$year))
peels <- retro(fit, nretroyear = 5, mc.cores = cores)$retro[-1]

biomass <- function(fit) get.par("logB", fit, exp = TRUE)
save_table(sumspict.parest(fit), "parameters.csv")
save_table(biomass(fit), "summary.csv")
save_table(do.call(rbind, lapply(peels, biomass)), "retro.csv")
final <- get.par("logB", fit)[match(max(catch$year) + 1, fit$inp$time), ]
answer("nll", fit$opt$objective)
answer("final size", exp(final[["est"]]))
answer("se of log final size", final[["sd"]])
answer(paste("peel nll", 1:5), sapply(peels, function(peel) peel$opt$objective))
