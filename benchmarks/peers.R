# Times one peer on one job, and prints a line of numbers. speed.py calls it.
#   Rscript peers.R JOB DATA.csv
args <- commandArgs(trailingOnly = TRUE)
job <- args[1]
data <- read.csv(args[2])
package <- c(fit = "MQMF", many = "MQMF", bootstrap = "MQMF", spict = "spict", jabba = "JABBA")[[job]]
suppressMessages(library(package, character.only = TRUE))

seconds <- function(work, times) {
  median(replicate(times, {
    start <- Sys.time()
    work()
    as.numeric(Sys.time() - start, units = "secs")
  }))
}
fishery <- function(stock) cbind(year = stock$year, catch = stock$catch, cpue = stock$index)
# One generic start, with the first biomass free where `depleted`.
least_squares <- function(stock, depleted = FALSE) {
  K <- 8 * max(stock$catch)
  start <- if (depleted) c(r = 0.3, K = K, Binit = 0.7 * K, sigma = 0.2) else c(r = 0.3, K = K, sigma = 0.2)
  fitSPM(log(start), fishery(stock))
}

result <- if (job == "fit") {
  seconds(function() least_squares(data), 41)
} else if (job == "many") {
  stocks <- split(data, data$stock)
  seconds(function() for (stock in stocks) try(suppressWarnings(least_squares(stock, TRUE)), silent = TRUE), 1)
} else if (job == "bootstrap") {
  best <- least_squares(data, TRUE)$estimate
  seconds(function() spmboot(best, fishery(data), iter = 1000), 1)
} else if (job == "spict") {
  input <- list(obsC = data$catch, timeC = data$year, obsI = data$index, timeI = data$year, dteuler = 1)
  seconds(function() fit.spict(input, verbose = FALSE), 15)
} else {
  # The posterior that JABBA returns is shuffled, so keep the chains as JAGS gave them.
  trace("jags", exit = quote(assign("chains", returnValue(), globalenv())), print = FALSE, where = asNamespace("R2jags"))
  input <- build_jabba(
    catch = data[c("year", "catch")], cpue = data[c("year", "index")], model.type = "Schaefer", verbose = FALSE
  )
  fit_jabba(input, verbose = FALSE)
  K <- chains$BUGSoutput$sims.array[, , "K"]
  c(ncol(K), K)
}
cat("\nRESULT", result, "\n")
