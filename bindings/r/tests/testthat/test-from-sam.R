test_that("a mock fit gives the same model as its model.cfg", {
  skip_without_program()
  fit <- mock_sam()
  expected <- converted_estimates(scenario_with_model_cfg(fit$conf, withr::local_tempfile()))
  fit$opt$objective <- expected("objective")
  expect_silent(scenario <- mse_from_sam(fit))
  estimate <- converted_estimates(scenario)
  expect_close(estimate("objective"), expected("objective"), 1e-6)
  expect_close(estimate("spawning_biomass", 2001:2020), expected("spawning_biomass", 2001:2020), 1e-4)
  expect_close(estimate("f_bar", 2001:2020), expected("f_bar", 2001:2020), 1e-4)
})

test_that("the run fails if the new fit has another objective", {
  skip_without_program()
  expect_error(converted_estimates(mse_from_sam(mock_sam())), "same_fit", class = "mse_check_error")
})

test_that("weights go to the fleet if it has ages, and otherwise to the index", {
  fit <- mock_sam()
  aux <- fit$data$aux
  fit$data$weight[aux[, "year"] == 2005 & aux[, "fleet"] %in% 2:3] <- c(4, 1:4 / 10)
  fit$conf$fixVarToWeight[3] <- 1
  scenario <- mse_from_sam(fit)
  spring <- scenario$estimators$sam$fleets$spring
  expect_true(spring$weights_are_variances)
  expect_equal(
    stats::na.omit(spring$weights$file), data.frame(year = 2005, age = 1:4, value = 1:4 / 10),
    ignore_attr = TRUE
  )
  expect_identical(scenario$data$indices$acoustic$file$weight, replace(rep(1, 20), 5, 4))
  fit$conf$fixVarToWeight[2] <- 1
  expect_refusal(mse_from_sam(fit), "`acoustic` has fixed variances")
})

test_that("unsupported fleets and options are refused by name", {
  with_types <- function(...) mse_from_sam(changed_sam(data = list(fleetTypes = c(...))))
  expect_refusal(mse_from_sam(list()), "sam.fit")
  expect_refusal(with_types(0, 0, 2, 2), "several catch fleets")
  expect_refusal(with_types(0, 3, 2, 5), "tagging data")
  expect_refusal(with_types(0, 3, 6, 6), "components")
  expect_refusal(mse_from_sam(changed_sam(data = list(idxCor = c(NA, 0)))), "supplied correlations")
  options <- list(
    corFlag = 3, stockRecruitmentModelCode = 61, keyBiomassTreat = c(-1, 3, -1, -1), fracMixN = c(0, 0.1),
    obsLikelihoodFlag = factor("ALN"), predVarObsLink = c(NA, 0), matureModel = 1, keyXtraSd = rbind(1:4)
  )
  for (name in names(options)) {
    expect_refusal(mse_from_sam(changed_sam(conf = options[name])), name)
  }
})

test_that("settings that the new fit will not have give warnings", {
  warnings_of <- function(...) conversion_warnings(mse_from_sam(changed_sam(...)))
  map <- list(logFScaleMSY = factor(NA), logFpar = factor(1:2), logSdLogN = factor(c(1, NA)))
  expect_match(warnings_of(obj = list(env = list(map = map))), "shares `logSdLogN`, but")
  expect_match(warnings_of(conf = list(newOption = 1)), "`newOption`")
  expect_match(warnings_of(low = list(logSdLogObs = -2)), "bounds on `logSdLogObs`")
  expect_match(warnings_of(opt = list(convergence = 1)), "did not converge")
  expect_match(warnings_of(data = list(years = 2001:2022)), "only 2001 to 2021")
})

test_that("the program reproduces stockassessment's fit to North Sea cod", {
  skip_if_not_installed("stockassessment")
  skip_without_program()
  cod <- new.env()
  utils::data("nscodData", "nscodConf", package = "stockassessment", envir = cod)
  start <- stockassessment::defpar(cod$nscodData, cod$nscodConf)
  utils::capture.output(
    fit <- stockassessment::sam.fit(cod$nscodData, cod$nscodConf, start, newtonsteps = 1, silent = TRUE)
  )
  expect_silent(scenario <- mse_from_sam(fit))
  estimate <- converted_estimates(scenario)
  years <- fit$data$years
  expect_close(estimate("objective"), fit$opt$objective, 1e-8)
  expect_close(estimate("spawning_biomass", years), stockassessment::ssbtable(fit)[, 1], 1e-5)
  expect_close(estimate("f_bar", years), stockassessment::fbartable(fit)[, 1], 1e-5)
})
