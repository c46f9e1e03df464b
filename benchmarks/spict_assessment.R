# Time a whole assessment in SPiCT, and print its seconds. speed.py calls it.
#   Rscript spict_assessment.R INPUT.rds
suppressMessages(suppressWarnings(library(spict)))
input <- readRDS(commandArgs(trailingOnly = TRUE)[1])

seconds <- system.time({
  fit <- fit.spict(input, verbose = FALSE)
  fit <- calc.osa.resid(fit)
  fit <- retro(fit, nretroyear = 5, mc.cores = 1)
  fit <- manage(fit, verbose = FALSE)
  pdf("spict.pdf")
  plot(fit)
  dev.off()
})[["elapsed"]]
cat("\nRESULT", seconds, "\n")
