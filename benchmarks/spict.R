# Time SPiCT on input lists, and print its objective and answer: Rscript spict.R STEP FILE...
suppressMessages(suppressWarnings(library(spict)))
arguments <- commandArgs(TRUE)
for (file in arguments[-1]) {
  input <- readRDS(file)
  input$dteuler <- 1 / as.numeric(arguments[1])
  seconds <- system.time(fit <- suppressWarnings(fit.spict(input, verbose = FALSE)))[["elapsed"]]
  cat("result", basename(file), seconds, fit$opt$objective, get.par("logMSY", fit, exp = TRUE)[2], "\n")
}
