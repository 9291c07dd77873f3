test_that("a VPA of a mock FLStock recovers the simulated stock", {
  skip_without_program()
  truth <- simulated_stock()
  expect_silent(scenario <- mse_from_flstock(mock_flstock(), mock_indices(), "vpa"))
  estimate <- converted_estimates(scenario)
  spawners <- truth$numbers * exp(-0.1 * truth$f - 0.3 * truth$m) * truth$maturity * truth$weight
  landings <- rowSums(truth$catch * truth$landed * 1.2 * truth$weight)
  discards <- rowSums(truth$catch * (1 - truth$landed) * 0.7 * truth$weight)
  expect_close(estimate("spawning_biomass", truth$years), rowSums(spawners), 1e-5)
  expect_close(estimate("f_bar", truth$years), rowMeans(truth$f[, 1:3]), 1e-5)
  expect_close(estimate("landings", truth$years), landings, 1e-12)
  expect_close(estimate("discards", truth$years), discards, 1e-12)
  expect_identical(scenario$data$unit, "t")
})

test_that("years without catches are dropped, but their biology is kept", {
  truth <- simulated_stock()
  truth$catch["2020", ] <- NA
  data <- mse_from_flstock(mock_flstock(truth))$data
  expect_identical(max(data$catch_at_age$file$year), 2019L)
  expect_identical(max(data$biology$maturity$file$year), 2020L)
})

test_that("a stock without a plus group keeps its oldest age as a single age", {
  stock <- with_slots(mock_flstock(), range = c(plusgroup = NA))
  expect_false(mse_from_flstock(stock)$data$catch_at_age$plus_group)
})

test_that("a stock that has only landings is told which slots to fill", {
  stock <- mock_flstock()
  empty <- attr(stock, "m") * NA
  expect_refusal(mse_from_flstock(with_slots(stock, catch.n = empty, catch.wt = empty)), "`landings.wt`")
})

test_that("indices get distinct names, and only current ones are projected", {
  values <- simulated_stock()$numbers
  values[1, 1] <- -1
  indices <- list(
    mock_flindex(values, c(0, 0), name = "trawl"), mock_flindex(values[1:17, ], c(0, 0), name = "trawl"),
    mock_flindex(values[1:18, ], c(0, 0))
  )
  surveys <- mse_from_flstock(mock_flstock(), indices)$data$surveys
  expect_identical(sapply(surveys, `[[`, "projected"), c(trawl = TRUE, trawl_1 = FALSE, index_3 = TRUE))
  expect_identical(surveys$trawl$file$value[1], NA_real_)
  expect_named(mse_from_flstock(mock_flstock(), indices[[1]])$data$surveys, "trawl")
})

test_that("what the scenario cannot represent is refused", {
  stock <- mock_flstock()
  for (extra in 1:4) {
    size <- replace(c(6, 20, 1, 1, 1, 1), extra + 2, 2)
    name <- c("units", "seasons", "areas", "iterations")[extra]
    expect_refusal(mse_from_flstock(with_slots(stock, m = array(0.2, size))), paste("`m`.* 2", name))
  }
  expect_refusal(mse_from_flstock(data.frame()), "must be an FLStock")
  expect_refusal(mse_from_flstock(stock, 1), "must be an FLIndices")
  expect_refusal(mse_from_flstock(with_slots(stock, range = c(plusgroup = 5))), "setPlusGroup")
  expect_refusal(mse_from_flstock(with_slots(stock, m.spwn = attr(stock, "m") * NA)), "`m.spwn`")
  expect_refusal(mse_from_flstock(with_slots(stock, catch.n = attr(stock, "m") * NA)), "no catch at age")
  numbers <- simulated_stock()$numbers
  expect_refusal(mse_from_flstock(stock, mock_flindex(numbers, c(NA, NA))), "no timing")
  expect_refusal(mse_from_flstock(stock, mock_flindex(as_total(numbers), c(0, 1))), "FLIndexBiomass")
})

test_that("each difference gives a warning, which the scenario keeps for the report", {
  stock <- mock_flstock()
  survey <- mock_indices()[[1]]
  biomass <- mock_indices()[[2]]
  warnings_of <- function(...) conversion_warnings(mse_from_flstock(...))
  expect_match(warnings_of(with_slots(stock, catch = attr(stock, "catch") / 1.05)), "up to 5%")
  expect_match(warnings_of(stock, with_slots(survey, index.var = attr(survey, "index"))), "index.var")
  expect_match(
    warnings_of(stock, with_slots(survey, range = c(plusgroup = 5, startf = 0, endf = 1))), "single age"
  )
  expect_match(warnings_of(stock, with_slots(biomass, sel.pattern = attr(stock, "mat"))), "all ages")
  older <- with_slots(biomass, range = c(min = 3, max = 6, startf = 0, endf = 1))
  expect_match(unlist(quietly(mse_from_flstock(stock, older))$assumptions), "all ages")
  young <- simulated_stock(ages = 0:5)
  young$maturity[, 1] <- 0.1
  expect_match(warnings_of(with_slots(mock_flstock(young), range = c(plusgroup = 5))), "age 0")
})

test_that("FLCore's North Sea plaice keeps its catches, and SAM finds its assessment", {
  skip_if_not_installed("FLCore")
  skip_without_program()
  flr <- new.env()
  utils::data("ple4", "ple4.indices", "ple4sex", package = "FLCore", envir = flr)
  estimate <- converted_estimates(quietly(mse_from_flstock(flr$ple4, flr$ple4.indices)))
  years <- 1957:2017
  expect_close(estimate("catch", years), FLCore::catch(flr$ple4), 1e-12)
  expect_close(estimate("landings", years), FLCore::landings(flr$ple4), 1e-12)
  expect_close(estimate("discards", years), FLCore::discards(flr$ple4), 1e-12)
  # The stock's catches follow from its own numbers and F, so they determine all but the recent years.
  expect_close(estimate("spawning_biomass", 1957:2000), c(FLCore::ssb(flr$ple4))[1:44], 0.02)
  expect_close(estimate("f_bar", 1957:2000), c(FLCore::fbar(flr$ple4))[1:44], 0.02)
  expect_refusal(mse_from_flstock(flr$ple4sex), "2 units")
  expect_refusal(mse_from_flstock(FLCore::propagate(flr$ple4, 3)), "3 iterations")
})
