# R's coefficients for the logbook of the tests: Rscript benchmarks/standardise.R
trips <- read.csv("tests/standardisation/trips.csv")
for (name in c("year", "vessel", "area")) trips[[name]] <- factor(trips[[name]])
positive <- trips[trips$catch_kg > 0, ]
exact <- glm.control(epsilon = 1e-12, maxit = 100)
fits <- list(
  lognormal = glm(log(catch_kg) ~ year + vessel + area + offset(log(days)), gaussian, positive),
  gamma = glm(catch_kg ~ year + vessel + area + offset(log(days)), Gamma("log"), positive, control = exact),
  presence = glm(catch_kg > 0 ~ year + vessel + area + log(days), binomial, trips, control = exact)
)
rows <- lapply(names(fits), function(name) {
  fit <- fits[[name]]
  table <- coef(summary(fit))
  explained <- 1 - fit$deviance / fit$null.deviance
  data.frame(model = name, term = rownames(table), estimate = table[, 1], se = table[, 2], explained)
})
write.csv(do.call(rbind, rows), "tests/standardisation/r_glm.csv", row.names = FALSE)
