# Rscript make.R writes the files of R and SAS here. The numbers are made up.
d <- data.frame(
  y = c(2.5, 3.25, NA, 7, 1.5), x = 1:5, g = factor(c("b", "a", "b", NA, "c"), levels = c("c", "b", "a")),
  name = c("Zürich", "NA", "x", NA, "y"), day = as.Date("2020-01-30") + 0:4, flag = c(TRUE, FALSE, NA, TRUE, TRUE),
  at = as.POSIXct("2020-01-01", tz = "Europe/Berlin"),
  row.names = c("one", "two", "three", "four", "five")
)
d$z <- scale(d$x)
saveRDS(d, "frame.rds")
other <- tibble::tibble(y = c(1, 2, 3))
save(d, other, file = "two_frames.RData", compress = "xz")
saveRDS(ts(cbind(y = d$y, x = d$x), start = c(1990, 2), frequency = 4), "series.rds")
suppressWarnings(haven::write_sas(d[c("y", "x", "day")], "frame.sas7bdat"))
