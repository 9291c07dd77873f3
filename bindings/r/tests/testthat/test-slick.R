# Two reference models with a factor, and a robustness test without it. The names are not in alphabetical order.
slick_scenario <- function(...) {
  model <- function(r, ...) {
    errors <- list(process = list(kind = "lognormal", sigma = 0.2))
    list(model = "production", r = r, k = 1000, initial_depletion = 0.6, errors = errors, ...)
  }
  scenario <- list(
    title = "Assumed stocks",
    data = list(unit = "t"),
    operating_models = list(
      slow = model(0.3, factors = list(growth = "low")), fast = model(0.5, factors = list(growth = "high")),
      poor = model(0.1, role = "robustness")
    ),
    procedures = list(
      steady = list(rule = list(kind = "constant-catch", catch = 90), initial_tac = 80),
      adaptive = list(estimator = "perfect", rule = list(kind = "constant-f", f = 0.8), initial_tac = 80)
    ),
    metrics = list(lowest = list(variable = "b_ratio", statistic = "minimum", better = "higher")),
    simulation = list(first_year = 2030, years = 6, replicates = 7)
  )
  utils::modifyList(scenario, list(...))
}

test_that("every value is in the cell that Slick's dimensions give it", {
  skip_without_program()
  result <- run_converted(slick_scenario())
  expect_silent(parts <- slick_contents(result, robustness = TRUE)$parts)
  models <- c("slow", "fast", "poor")
  expect_identical(parts$MPs$Code, c("steady", "adaptive"))
  expect_identical(parts$OMs$Design, data.frame(
    Set = c("reference", "reference", "robustness"), growth = c("low", "high", "not set"), row.names = models
  ))
  expect_identical(parts$OMs$Preset, list(Reference = 1:2, Robustness = 3L))

  paths <- mse_table(result, "trajectories")
  cells <- cbind(paths$replicate, match(paths$operating_model, models), 1 + (paths$procedure == "adaptive"))
  series <- parts$Timeseries
  for (i in seq_along(series$Code)) {
    expect_identical(series$Value[cbind(cells, i, match(paths$year, series$Time))], paths[[series$Code[i]]])
  }
  expect_identical(series$TimeNow, 2029)
  expect_identical(parts$Kobe$Value[cbind(cells, 2, match(paths$year, parts$Kobe$Time))], paths$f_ratio)

  performance <- mse_table(result, "performance")
  reported <- function(metric) {
    rows <- performance[performance$metric == metric, ]
    unname(tapply(rows$value, rows[c("operating_model", "procedure")], identity)[models, parts$MPs$Code])
  }
  indicator <- function(chart, code) chart$Value[, , chart$Code == code]
  expect_identical(indicator(parts$Quilt, "p_limit_ever (lower is better)"), reported("p_limit_ever"))
  expect_identical(indicator(parts$Tradeoff, "lowest"), reported("lowest"))
  expect_equal(indicator(parts$Spider, "1 - p_limit_ever"), 1 - reported("p_limit_ever"))
  catches <- reported("mean_catch")
  expect_equal(indicator(parts$Spider, "mean_catch / max"), catches / max(catches))
  # The program's metrics are the means of the boxplot's values over the replicates.
  expect_equal(colMeans(parts$Boxplot$Value)[, , 1], catches)
  expect_equal(colMeans(parts$Boxplot$Value)[, , 3], reported("lowest"))
})

test_that("an archive gives the reference set by default, with the chosen metrics", {
  skip_without_program()
  archive <- withr::local_tempfile(fileext = ".zip")
  quietly(mse_archive(run_converted(slick_scenario()), archive))
  result <- mse_open(archive)
  chosen <- c("lowest", "p_green")
  expect_match(conversion_warnings(contents <- slick_contents(result, chosen)), "spider plot is left out")
  expect_identical(contents$text$Title, "Assumed stocks")
  expect_identical(rownames(contents$parts$OMs$Design), c("slow", "fast"))
  expect_identical(contents$parts$Quilt$Code, chosen)
  expect_refusal(slick_contents(result, "profit"), "no metric `profit`")
})

test_that("warnings say where Slick will differ from the report", {
  skip_without_program()
  scenario <- slick_scenario(
    operating_models = list(slow = list(weight = 3)), output = list(replicates = 4),
    metrics = list(error = list(variable = "biomass_error"))
  )
  warnings <- conversion_warnings(slick_contents(run_converted(scenario)))
  for (pattern in c("unequal weights", "only 4 of the 7", "left out.*`error`", "plain mean.*`mean_catch`")) {
    expect_match(warnings, pattern, all = FALSE)
  }
  summary <- run_converted(slick_scenario(output = list(detail = "summary")))
  expect_refusal(slick_contents(summary), "output.detail")
})

test_that("models that their factors do not tell apart are also selected by name", {
  factors <- data.frame(operating_model = c("a", "b"), factor = "growth", level = "low")
  expect_named(slick_models(c("a", "b"), c("a", "b"), factors)$Design, c("growth", "Operating model"))
  expect_identical(slick_models("a", "a", NULL)$Factors$Level, "a")
})

test_that("Slick accepts the object, and draws every chart", {
  skip_if_not_installed("Slick")
  skip_without_program()
  slick <- mse_slick(run_converted(slick_scenario()), robustness = TRUE)
  check <- Slick::Check(slick)
  expect_length(unlist(c(check@errors, check@warnings)), 0)
  expect_identical(unname(unlist(check@complete)), rep(TRUE, 8))
  withr::local_pdf(NULL)
  # Slick's labels need dplyr 1.1, which it does not require.
  expect_no_error(print(Slick::plotTimeseries(slick, includeLabels = FALSE)))
  for (plot in list(Slick::plotKobe, Slick::plotBoxplot, Slick::plotTradeoff)) {
    expect_no_error(print(plot(slick)))
  }
  expect_no_error(Slick::plotSpider(slick))
  expect_s3_class(Slick::plotQuilt(slick), "datatables")
})
