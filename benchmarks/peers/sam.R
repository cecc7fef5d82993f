# SAM on a folder with one catch fleet: the fit and five peels. With "report" it adds forecasts and
# plots, and with SHARE the other diagnostics.
# Rscript sam.R CORES OUT FOLDER NEWTON_STEPS_OF_PEELS [report | SHARE]

source("common.R")
library(stockassessment)

read <- function(name) read.ices(file.path(arguments[1], paste0(name, ".dat")))
data <- setup.sam.data(
  surveys = read("survey"), residual.fleets = read("cn"), prop.mature = read("mo"),
  stock.mean.weight = read("sw"), catch.mean.weight = read("cw"), dis.mean.weight = read("dw"),
  land.mean.weight = read("lw"), prop.f = read("pf"), prop.m = read("pm"),
  natural.mortality = read("nm"), land.frac = read("lf")
)
conf <- loadConf(data, file.path(arguments[1], "model.cfg"), patch = TRUE)
fit <- sam.fit(data, conf, defpar(data, conf), silent = TRUE)
# `do.call` sends the workers values, where a plain call would send them expressions.
settings <- list(year = 5, ncores = cores, newtonsteps = as.integer(arguments[2]), silent = TRUE)
peels <- do.call(retro, c(quote(fit), settings))

final_ssb <- function(fit) tail(ssbtable(fit)[, 1], 1)
nll <- function(fit) fit$opt$objective
save_table(partable(fit), "parameters.csv")
save_table(summary(fit), "summary.csv")
save_table(do.call(rbind, lapply(peels, summary)), "retro.csv")
answer("nll", nll(fit))
answer("final size", final_ssb(fit))
answer("se of log final size", tail(fit$sdrep$sd[names(fit$sdrep$value) == "logssb"], 1))
answer(paste("peel nll", 1:5), sapply(peels, nll))
answer("Mohn's rho", mohn(peels)[["SSB"]])

if (identical(arguments[3], "report")) {
  per_recruit <- ypr(fit)
  last_f <- tail(fbartable(fit)[, 1], 1)
  options <- lapply(c(1e-6, last_f, per_recruit$f35, per_recruit$f01), function(f) {
    forecast(fit, fscale = c(1, NA, NA), fval = c(NA, f, f))
  })
  save_table(do.call(rbind, lapply(options, attr, "tab")), "forecast.csv")
  svg(file.path(out_folder, "figure%02d.svg"), onefile = FALSE)
  for (draw in c(dataplot, ssbplot, fbarplot, recplot, catchplot, tsbplot, srplot, fselectivityplot,
                 sdplot, parplot, fitplot)) draw(fit)
  for (result in c(list(peels, per_recruit), options)) plot(result)
  dev.off()
} else if (length(arguments) > 2) {
  residual <- residuals(fit, trace = FALSE)
  save_table(as.data.frame(unclass(residual)), "residuals.csv")
  # The first years' residuals depend on how wide a prior the first states are given.
  settled <- residual$residual[residual$year >= min(residual$year) + 10]
  answer("rms residual", sqrt(mean(settled^2, na.rm = TRUE)))

  without <- leaveout(fit, ncores = cores, silent = TRUE)
  save_table(do.call(rbind, lapply(without, summary)), "leaveout.csv")
  answer(paste("final size without index", seq_along(without)), sapply(without, final_ssb))

  share <- as.numeric(arguments[3])
  refits <- function(count, work) {
    some <- max(2, ceiling(count * share))
    if (some >= count) work(count, cores) else scaled(count / some, work(some, 1))
  }
  jittered <- refits(20, function(n, ncores) jit(fit, nojit = n, ncores = ncores))
  answer("best jitter nll", min(sapply(jittered, nll)))
  replicates <- refits(100, function(n, ncores) simstudy(fit, nsim = n, ncores = ncores))
  save_table(do.call(rbind, lapply(replicates, summary)), "selftest.csv")
  errors <- sapply(replicates, final_ssb) / final_ssb(fit) - 1
  answer("self-test bias", median(errors), median_error(errors))
}
