constant_catches <- function(...) {
  lapply(list(...), function(catch) list(rule = list(kind = "constant-catch", catch = catch)))
}

# Returns a column of a table by replicate as a matrix, with replicates as rows and years as columns.
by_replicate <- function(table, column) {
  tapply(table[[column]], table[c("replicate", "year")], identity)
}

test_that("the operating model of a mock Hist continues the simulated stock", {
  skip_without_program()
  truth <- simulated_replicates()
  hist <- mock_hist(truth)
  expect_silent(scenario <- mse_from_hist(hist, "base"))
  result <- run_converted(scenario, procedures = constant_catches(fixed = 100))
  future <- function(values) apply(values[, , 7:11], c(1, 3), sum)
  paths <- mse_table(result, "trajectories")
  expect_identical(unique(paths$operating_model), "base")
  expect_identical(unique(paths$year), 2021:2025)
  expect_close(by_replicate(paths, "biomass"), future(truth$numbers * truth$stock$Fec_Age), 1e-9)
  expect_close(by_replicate(paths, "f"), rep(c(0.2, 0.3), 5), 1e-9)

  errors <- attr(hist, "SampPars")$Obs
  observations <- mse_table(result, "observations")
  observed <- function(name) by_replicate(observations[observations$series == name, ], "observed")
  expect_close(observed("catch"), future(truth$catch) * errors$Cobs_y[, 7:11], 1e-9)
  index <- future(truth$numbers * truth$stock$Wt_age)^errors$I_beta * errors$Ierr_y[, 7:11]
  expect_close(observed("index") / observed("index")[, 1], index / index[, 1], 1e-9)
})

test_that("areas with different F are merged with the same survivors, and a warning", {
  at_age <- attr(mock_hist(), "AtAge")
  at_age$F.Mortality[, , , 1] <- at_age$F.Mortality[, , , 1] / 4
  expect_match(conversion_warnings(scenario <- mse_from_hist(changed_hist(AtAge = at_age))), "up to 75%")
  model <- scenario$operating_models$openmse
  survivors <- apply(at_age$Number * exp(-at_age$F.Mortality), 1:3, sum)
  expect_close(model$numbers$file$value * exp(-model$f$file$value), survivors, 1e-12)
})

test_that("dynamics that an operating model from tables lacks are refused", {
  with_stock <- function(...) mse_from_hist(changed_hist(SampPars = list(Stock = list(...))))
  expect_refusal(mse_from_hist(structure(list(), class = "multiHist")), "one stock and one fleet")
  expect_refusal(mse_from_hist(mock_hist(), NA), "`name`")
  expect_refusal(with_stock(spawn_time_frac = c(0.5, 0.5)), "spawns after the start")
  expect_refusal(with_stock(SRrel = c(3, 3)), "SRrel")
  expect_refusal(with_stock(SRrel = c(1, 2)), "SRrel")
  expect_refusal(with_stock(Fec_Age = NULL), "no `Fec_Age`")
  closure <- list(Fleet = list(MPA = cbind(rep(1:0, c(5, 6)), 1)))
  expect_refusal(mse_from_hist(changed_hist(SampPars = closure)), "closed")
  expect_identical(with_stock(SRrel = c(2, 2))$operating_models$openmse$recruitment$kind, "ricker")
})

test_that("each difference from openMSE's projections gives a warning", {
  truth <- simulated_replicates()
  warnings_of <- function(...) conversion_warnings(mse_from_hist(changed_hist(...)))
  with_fleet <- function(...) warnings_of(SampPars = list(Fleet = list(...)))
  flat <- truth$selectivity * 0 + 1
  expect_match(with_fleet(retA_real = truth$selectivity / 2), "landings are less")
  expect_match(with_fleet(V_real = flat, retA_real = flat), "age 0 are caught")
  expect_match(warnings_of(SampPars = list(Stock = list(Fec_Age = flat * 0.6))), "up to 10% of the unfished")
  expect_match(warnings_of(Ref = list(ByYear = list(FMSY = cbind(matrix(1.2, 2, 10), 1)))), "up to 20%")
  expect_match(warnings_of(Misc = list(BioEco = data.frame(LatentEff = 0.2))), "bio-economic")
  partial <- changed_hist(SampPars = list(Obs = list(Sample_Area = list(BInd = 0:1))))
  expect_match(conversion_warnings(scenario <- mse_from_hist(partial)), "left out")
  expect_null(scenario$data)
})

test_that("the program reproduces MSEtool's projections and reference points", {
  skip_if_not_installed("MSEtool")
  skip_without_program()
  om <- MSEtool::testOM
  om@proyears <- 10
  om@Size_area_1 <- om@Frac_area_1 <- om@Prob_staying <- c(0.5, 0.5)
  om@DR <- om@Fdisc <- om@TACSD <- c(0.1, 0.3)
  om@cpars$control <- list(tolF = 1e-10)
  # openMSE's projections do not count the catch of age 0, so that age is not selected here.
  selectivity <- c(0, 0.5, rep(1, om@maxage - 1))
  om@cpars$V <- aperm(array(selectivity, c(om@maxage + 1, om@nsim, om@nyears + 10)), c(2, 1, 3))
  for (curve in 1:2) {
    om@SRrel <- curve
    hist <- MSEtool::Simulate(om, silent = TRUE)
    tac <- 0.6 * min(hist@Ref$ReferencePoints$MSY)
    fixed <- structure(function(...) methods::new("Rec", TAC = tac), class = "MP")
    # MSEtool looks up a procedure by its name.
    withr::local_environment(list2env(list(fixed_tac = fixed)))
    utils::capture.output(projected <- MSEtool::Project(hist, "fixed_tac", silent = TRUE))
    result <- run_converted(quietly(mse_from_hist(hist)), procedures = constant_catches(fixed = tac))
    paths <- mse_table(result, "trajectories")
    expect_close(by_replicate(paths, "biomass"), projected@SSB, 1e-8)
    expect_close(by_replicate(paths, "catch"), projected@Removals, 1e-8)
    points <- mse_table(result, "reference_points")
    last <- function(name) hist@Ref$ByYear[[name]][, om@nyears + 10]
    expect_close(unlist(points[c("msy", "b_msy", "f_msy")]), sapply(c("MSY", "SSBMSY", "FMSY"), last), 2e-3)
  }
})
