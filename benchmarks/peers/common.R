# What the peers' scripts share. Each is called as: Rscript SCRIPT CORES OUT ARGUMENTS...

arguments <- commandArgs(trailingOnly = TRUE)
cores <- as.integer(arguments[1])
out_folder <- arguments[2]
arguments <- arguments[-(1:2)]
dir.create(out_folder, showWarnings = FALSE, recursive = TRUE)
set.seed(1)

save_table <- function(table, name) write.csv(table, file.path(out_folder, name))

# The numbers that are checked against ours. `error` is a Monte Carlo standard error.
answers <- NULL
answer <- function(name, value, error = 0) {
  answers <<- rbind(answers, data.frame(name, value = unname(value), error))
  write.csv(answers, file.path(out_folder, "answers.csv"), row.names = FALSE)
}

# Runs a part of some long work on one core, and notes that the whole is `times` as much.
parts <- NULL
scaled <- function(times, work) {
  took <- system.time(result <- work)
  parts <<- rbind(parts, data.frame(times, seconds = took[[3]], cpu_seconds = sum(took[1:2])))
  write.csv(parts, file.path(out_folder, "scaled.csv"), row.names = FALSE)
  result
}

median_error <- function(values) sqrt(pi / 2) * sd(values) / sqrt(length(values))
