# The converters read objects of FLCore, stockassessment and MSEtool. The "mock" objects below are not from
# those packages. They have the same structure and simulated values, so that tests can run without them.

# Returns the messages of the conversion warnings that `code` raises.
conversion_warnings <- function(code) {
  messages <- character()
  withCallingHandlers(code, mse_conversion_warning = function(condition) {
    messages <<- c(messages, conditionMessage(condition))
    invokeRestart("muffleWarning")
  })
  messages
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "mse_input_error")
}

# Fails unless every value is within a relative difference of `tolerance` from the expected one.
expect_close <- function(values, expected, tolerance) {
  testthat::expect_length(values, length(expected))
  testthat::expect_lt(max(abs(as.numeric(values) / as.numeric(expected) - 1)), tolerance)
}

run_converted <- function(scenario, ...) {
  additions <- list(output = list(report = FALSE), ...)
  suppressWarnings(mse_run(utils::modifyList(scenario, additions), threads = 1), classes = "mse_warning")
}

# Fits the scenario's only estimator, and returns a function that gives a quantity in some years.
converted_estimates <- function(scenario) {
  scenario$estimators[[1]]$peels <- 0
  estimates <- mse_table(run_converted(scenario), "estimates")
  function(quantity, years = NA) {
    estimates$value[estimates$quantity == quantity & estimates$year %in% years]
  }
}

# Simulates a stock with a plus group. Each matrix has years as rows and ages as columns.
simulated_stock <- function(years = 2001:2020, ages = 1:6) {
  by_age <- function(values) {
    matrix(values, length(years), length(ages), byrow = TRUE, dimnames = list(years, ages))
  }
  time <- seq_along(years)
  m <- by_age(c(0.4, 0.3, 0.2, 0.2, 0.2, 0.2)) * (1 + time / 100)
  f <- by_age(c(0.3, 1, 1, 1, 1, 1)) * (0.4 + 0.15 * sin(time / 2))
  numbers <- by_age(1000 * exp(-0.6 * ages))
  for (year in time[-1]) {
    survivors <- (numbers * exp(-f - m))[year - 1, ]
    numbers[year, ] <- c(600 * exp(0.5 * sin(2 * year)), survivors[1:4], sum(survivors[5:6]))
  }
  weight <- by_age(0.2 * ages^1.5) * (1 + time / 50)
  list(
    years = years, by_age = by_age, m = m, f = f, numbers = numbers, weight = weight,
    maturity = by_age(c(0, 0.3, 0.8, 1, 1, 1)), catch = numbers * f / (f + m) * (1 - exp(-f - m)),
    landed = by_age(c(0.2, 0.7, 1, 1, 1, 1))
  )
}

mock_flquant <- function(values, units = "NA") {
  labels <- list(
    age = colnames(values), year = rownames(values), unit = "unique", season = "all", area = "unique",
    iter = "1"
  )
  structure(array(t(values), lengths(labels, use.names = FALSE), labels), units = units)
}

as_total <- function(values) {
  matrix(rowSums(values), dimnames = list(rownames(values), "all"))
}

mock_flstock <- function(truth = simulated_stock()) {
  landed_weight <- 1.2 * truth$weight
  discarded_weight <- 0.7 * truth$weight
  catch_weight <- truth$landed * landed_weight + (1 - truth$landed) * discarded_weight
  slots <- list(
    catch.n = truth$catch, catch.wt = catch_weight, stock.wt = truth$weight, m = truth$m,
    mat = truth$maturity, harvest.spwn = truth$by_age(0.1), m.spwn = truth$by_age(0.3),
    landings.n = truth$catch * truth$landed, landings.wt = landed_weight,
    discards.n = truth$catch * (1 - truth$landed), discards.wt = discarded_weight
  )
  others <- list(
    class = "FLStock", catch = mock_flquant(as_total(truth$catch * catch_weight), "t"),
    range = c(min = 1, max = 6, plusgroup = 6, minfbar = 1, maxfbar = 3)
  )
  do.call(structure, c(list(list()), lapply(slots, mock_flquant), others))
}

mock_flindex <- function(values, window, class = "FLIndex", name = "") {
  structure(
    list(),
    class = class, name = name, index = mock_flquant(values), index.var = mock_flquant(values * NA),
    sel.pattern = mock_flquant(values * NA),
    range = c(min = NA, max = NA, plusgroup = NA, startf = window[1], endf = window[2])
  )
}

# A survey of the mean numbers from 0.5 to 0.8 of the year, and the total biomass at 0.25, without error.
mock_indices <- function(truth = simulated_stock()) {
  z <- truth$f + truth$m
  mean_numbers <- truth$numbers * (exp(-0.5 * z) - exp(-0.8 * z)) / (0.3 * z)
  biomass <- as_total(truth$numbers * exp(-0.25 * z) * truth$weight)
  list(
    "Autumn trawl" = mock_flindex(mean_numbers[, 1:5] / 10, c(0.5, 0.8)),
    acoustic = mock_flindex(biomass / 50, c(0.2, 0.3), "FLIndexBiomass")
  )
}

# Returns the object with some slots replaced.
with_slots <- function(object, ...) {
  attributes(object) <- utils::modifyList(attributes(object), list(...))
  object
}

# Returns the observations of a catch, an aggregate index and two surveys, with lognormal errors.
simulated_fleets <- function(truth = simulated_stock()) {
  at_time <- function(time) truth$numbers * exp(-time * (truth$f + truth$m))
  biomass <- as_total(at_time(0.3) * truth$weight)
  colnames(biomass) <- -1
  fleets <- list(
    catch = truth$catch, acoustic = biomass / 100, spring = at_time(0.2)[, 1:4] / 10,
    autumn = at_time(0.8)[6:20, 2:6] / 10
  )
  withr::with_seed(1, lapply(fleets, function(values) values * exp(stats::rnorm(length(values), 0, 0.2))))
}

mock_sam_configuration <- function() {
  keys <- function(...) matrix(c(...), 4, byrow = TRUE)
  none <- rep(-1, 6)
  list(
    minAge = 1, maxAge = 6, maxAgePlusGroup = c(1, 0, 1, 1), fbarRange = c(2, 4),
    keyLogFsta = keys(0, 1, 1, 2, 2, 2, none, none, none), corFlag = 1,
    keyLogFpar = keys(none, 0, none[-1], 1, 2, 2, 3, -1, -1, -1, 2, 4, 4, 4, 4),
    keyQpow = keys(none, none, 0, none[-1], none),
    keyVarF = keys(rep(0, 6), none, none, none), keyVarLogN = c(0, 1, 1, 1, 1, 1),
    keyVarObs = keys(0, 1, 1, 1, 1, 1, 2, none[-1], 3, 3, 3, 4, -1, -1, -1, 3, 3, 1, 1, 1),
    obsCorStruct = factor(c("ID", "ID", "ID", "AR")),
    keyCorObs = keys(rep(NA, 5), none[-1], NA, NA, NA, -1, -1, -1, 0, 0, 1, 1),
    stockRecruitmentModelCode = 0, noScaledYears = 2, keyScaledYears = c(2010, 2012),
    keyParScaledYA = rbind(rep(0, 6), c(1, 1, 0, 0, -1, -1)), keyBiomassTreat = c(-1, 5, -1, -1),
    fixVarToWeight = rep(0, 4), fracMixN = rep(0, 6)
  )
}

# The objective is arbitrary, because nothing was fitted.
mock_sam <- function(truth = simulated_stock()) {
  fleets <- simulated_fleets(truth)
  rows <- do.call(rbind, Map(function(values, fleet) {
    year <- as.integer(rownames(values))[row(values)]
    cbind(year, fleet, age = as.integer(colnames(values))[col(values)], value = c(values))
  }, fleets, seq_along(fleets)))
  rows <- rows[order(rows[, "year"]), ]
  of_catch <- function(values) array(values, c(dim(values), 1), c(dimnames(values), "Residual catch"))
  data <- list(
    fleetTypes = c(0, 3, 2, 2), sampleTimes = c(0, 0.3, 0.2, 0.8), years = truth$years, idxCor = NA,
    aux = rows[, 1:3], logobs = log(rows[, "value"]), weight = rep(NA, nrow(rows)),
    propMat = truth$maturity, stockMeanWeight = truth$weight, natMor = truth$m,
    catchMeanWeight = of_catch(truth$weight), landFrac = of_catch(truth$landed),
    landMeanWeight = of_catch(truth$weight), disMeanWeight = of_catch(truth$weight),
    propF = of_catch(truth$by_age(0.1)), propM = truth$by_age(0.3)
  )
  fit <- list(
    data = structure(data, fleetNames = names(fleets)), conf = mock_sam_configuration(),
    opt = list(objective = 1000, convergence = 0)
  )
  structure(fit, class = "sam")
}

changed_sam <- function(...) {
  utils::modifyList(mock_sam(), list(...))
}

# Returns a scenario for the data of the mock fit in which the program itself reads the configuration.
scenario_with_model_cfg <- function(conf, path) {
  writeLines(paste0("$", names(conf), "\n", vapply(conf, function(value) {
    paste(if (is.matrix(value)) t(value) else value, collapse = " ")
  }, "")), path)
  truth <- simulated_stock()
  fleets <- simulated_fleets(truth)
  wide <- function(values) list(file = data.frame(year = rownames(values), values, check.names = FALSE))
  list(
    data = list(
      catch_at_age = wide(fleets$catch),
      surveys = list(
        spring = c(wide(fleets$spring), list(window = c(0.1, 0.3))),
        autumn = c(wide(fleets$autumn), list(window = c(0.7, 0.9)))
      ),
      indices = list(acoustic = list(file = data.frame(year = truth$years, acoustic = c(fleets$acoustic)))),
      biology = list(
        natural_mortality = wide(truth$m), weight_at_age = wide(truth$weight),
        maturity = wide(truth$maturity), f_before_spawning = 0.1, m_before_spawning = 0.3
      )
    ),
    estimators = list(sam = list(
      model = "sam", configuration = path, fleets = list(acoustic = list(time = 0.3))
    ))
  )
}

# Simulates two replicates of a Beverton-Holt stock with ages 0 to 4, for 6 past and 5 future years at the
# same F. Each array is by replicate, age and year.
simulated_replicates <- function() {
  by_age <- function(values) aperm(array(values, c(5, 2, 11)), c(2, 1, 3))
  trend <- array(rep(1 + 1:11 / 50, each = 10), c(2, 5, 11))
  stock <- list(
    M_ageArray = by_age(c(0.5, 0.3, 0.2, 0.2, 0.2)) * c(1, 1.3), Wt_age = by_age(1:5) * trend,
    Fec_Age = by_age(c(0, 0.5, 2, 4, 5)) * trend, R0 = c(1000, 1500), hs = c(0.6, 0.8),
    SSBpR = matrix(c(9, 6), 2, 2), SRrel = c(1, 1), plusgroup = 1, spawn_time_frac = c(0, 0),
    Perr_y = matrix(exp(sin(1:30) / 2), 2)
  )
  selectivity <- by_age(c(0, 0.4, 1, 1, 0.8))
  f <- selectivity * c(0.2, 0.3)
  z <- f + stock$M_ageArray
  numbers <- by_age(c(1000, 600, 400, 300, 700))
  for (year in 2:11) {
    survivors <- (numbers * exp(-z))[, , year - 1]
    numbers[, -1, year] <- cbind(survivors[, 1:3], survivors[, 4] + survivors[, 5])
    x <- rowSums((numbers * stock$Fec_Age)[, , year]) / (stock$R0 * stock$SSBpR[, 1])
    curve <- stock$R0 * 4 * stock$hs * x / (1 - stock$hs + (5 * stock$hs - 1) * x)
    numbers[, 1, year] <- curve * stock$Perr_y[, year + 4]
  }
  catch_weight <- 1.1 * stock$Wt_age
  list(
    stock = stock, selectivity = selectivity, f = f, numbers = numbers, catch_weight = catch_weight,
    catch = catch_weight * numbers * f / z * (1 - exp(-z))
  )
}

# The stock is split between two areas with the same F. Its errors in taking a TAC of 100 are such that
# the future catches are the simulated ones.
mock_hist <- function(truth = simulated_replicates()) {
  in_areas <- function(values, shares = c(0.3, 0.7)) outer(values[, , 1:6], shares)
  fleet <- list(
    V_real = truth$selectivity, retA_real = truth$selectivity, Wt_age_C = truth$catch_weight,
    MPA = matrix(1, 11, 2)
  )
  observation <- list(
    Ierr_y = matrix(exp(cos(1:22) / 4), 2), Cobs_y = matrix(exp(sin(1:22) / 10), 2), I_beta = c(0.7, 1.2)
  )
  implementation <- list(TAC_y = apply(truth$catch[, , 7:11], c(1, 3), sum) / 100)
  structure(
    list(),
    class = "Hist",
    OM = structure(list(), nyears = 6, proyears = 5, CurrentYr = 2020, maxF = 2),
    SampPars = list(Stock = truth$stock, Fleet = fleet, Obs = observation, Imp = implementation),
    AtAge = list(
      Number = in_areas(truth$numbers), F.Mortality = in_areas(truth$f, c(1, 1)),
      Removals = in_areas(truth$catch), Landings = in_areas(truth$catch)
    ),
    Ref = list(ByYear = list(SSBMSY = matrix(1, 2, 11), FMSY = matrix(1, 2, 11)))
  )
}

changed_hist <- function(...) {
  with_slots(mock_hist(), ...)
}
