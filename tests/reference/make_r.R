suppressMessages({library(lmtest); library(strucchange); library(tseries); library(sandwich); library(MASS)})
d <- read.csv("sample.csv")
calls <- list(
  c("reset", "{}", "resettest(m, power = 2:4)"),
  c("reset", "{powers: [2, 3]}", "resettest(m, power = 2:3)"),
  c("reset_wald", "{}", "{w <- waldtest(lm(d$y ~ X + poly(fitted(m), 4)[, 2:4]), 2, vcov = function(o) vcovHC(o, 'HC0')); list(w$F[2], p.value = w[2, 4])}"),
  c("white", "{}", "bptest(m, ~ poly(X, degree = 2, raw = TRUE))"),
  c("breusch_pagan", "{}", "bptest(m)"),
  c("breusch_pagan", "{variables: [x1]}", "bptest(m, ~ x1, data = d)"),
  c("breusch_pagan_original", "{}", "bptest(m, studentize = FALSE)"),
  c("breusch_pagan_f", "{}", "{a <- anova(lm(resid(m)^2 ~ X)); list(a$F[1], p.value = a[1, 5])}"),
  c("goldfeld_quandt", "{}", "gqtest(m)"),
  c("goldfeld_quandt", "{split: 15, tail: two-sided}", "gqtest(m, point = 15, alternative = 'two.sided')"),
  c("goldfeld_quandt", "{order_by: x1, drop: 0.25}", "gqtest(m, fraction = 0.25, order.by = d$x1)"),
  c("rainbow", "{}", "raintest(m)"),
  c("rainbow", "{order_by: x1, share: 0.35}", "raintest(m, fraction = 0.35, order.by = ~ x1, data = d)"),
  c("psi", "{}", "harvtest(m)"),
  c("psi", "{order_by: x1}", "harvtest(m, order.by = d$x1)"),
  c("durbin_watson", "{}", "dwtest(m, exact = TRUE, iterations = 200)"),
  c("durbin_watson", "{order_by: fitted, tail: two-sided}", "dwtest(m, order.by = fitted(m), alternative = 'two.sided', exact = TRUE, iterations = 200)"),
  c("breusch_godfrey", "{lags: 3}", "bgtest(m, order = 3)"),
  c("breusch_godfrey_f", "{lags: 2}", "bgtest(m, order = 2, type = 'F')"),
  c("chow", "{split: 22}", "sctest(f, data = d, type = 'Chow', point = 22)"),
  c("cusum", "{}", "sctest(efp(f, data = d, type = 'Rec-CUSUM'))"),
  c("jarque_bera", "{}", "jarque.bera.test(resid(m))"),
  c("shapiro_wilk", "{}", "shapiro.test(resid(m))"),
  c("max_studentized", "{}", "{o <- car::outlierTest(m, cutoff = Inf, n.max = 1); list(abs(o$rstudent), p.value = min(1, 60 * o$p))}"),
  c("reset_wald", "{se: hc3, powers: [2, 3]}", "{w <- waldtest(lm(d$y ~ X + poly(fitted(m), 3)[, 2:3]), 2, vcov = function(o) vcovHC(o, 'HC3')); list(w$F[2], p.value = w[2, 4])}"),
  c("breusch_pagan_original", "{variables: fitted}", "{v <- car::ncvTest(m); list(v$ChiSquare, p.value = v$p)}"),
  c("sup_f", "{}", "sctest(Fstats(f, data = d))"),
  c("sup_f", "{trim: 0.26}", "sctest(Fstats(f, data = d, from = 0.26))"),
  c("ols_cusum", "{}", "sctest(efp(f, data = d, type = 'OLS-CUSUM'))"),
  c("ljung_box", "{lags: 4}", "Box.test(resid(m), 4, 'Ljung-Box')"),
  c("anderson_darling", "{}", "nortest::ad.test(resid(m))"),
  c("lts", "{}", "list(lqs(f, d[1:20, ], method = 'lts', nsamp = 'exact', adjust = FALSE, quantile = (21 + k) %/% 2)$crit, p.value = NA)")
)
rows <- NULL
for (k in 2:6) {
  X <- as.matrix(d[, 2:k, drop = FALSE])
  f <- reformulate(colnames(X), "y")
  m <- lm(f, d)
  for (call in calls) {
    result <- eval(parse(text = call[3]))
    rows <- rbind(rows, data.frame(k, test = call[1], options = call[2], statistic = unname(result[[1]]),
                                   p_value = unname(result$p.value), call = call[3]))
  }
}
write.csv(rows, "r.csv", row.names = FALSE)
