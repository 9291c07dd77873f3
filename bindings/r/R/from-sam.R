#' Convert a SAM fit to a scenario
#'
#' Reshapes a fit from the package stockassessment into the data of a scenario and an estimator
#' named `sam` with the same configuration. Add operating models and procedures with
#' [utils::modifyList()], and pass the list to [mse_run()], which fits the model again.
#'
#' The scenario has a check, `same_fit`, which fails the run unless the objective of the new fit is
#' within 0.01 of the original. Remove it with `scenario$checks <- NULL` before you change the data
#' or the model. A survey with no value in the last three years of the catch is fitted, but is not
#' simulated in projected years.
#'
#' These are refused with an error of class `mse_input_error`: several catch fleets, tags,
#' surveys of components, supplied correlation matrices, and the options that the program's SAM
#' does not have, such as heavy tails and models of the biology. Any other difference, such as a
#' parameter that `map` fixed, gives a warning of class `mse_conversion_warning` and is listed in
#' the scenario's `assumptions`, which the report shows.
#'
#' @param fit The result of `stockassessment::sam.fit()`.
#' @return A scenario, as a named list with data frames in place of files.
#' @family converters
#' @examplesIf requireNamespace("stockassessment", quietly = TRUE)
#' \donttest{
#' data(nscodData, nscodConf, nscodParameters, package = "stockassessment")
#' fit <- stockassessment::sam.fit(nscodData, nscodConf, nscodParameters, silent = TRUE)
#' scenario <- mse_from_sam(fit)
#' names(scenario$data$surveys)
#' }
#' @export
mse_from_sam <- function(fit) {
  if (!inherits(fit, "sam")) {
    input_error(
      "`fit` must be the result of stockassessment::sam.fit(), but its class is ", class(fit)[1], "."
    )
  }
  check_sam_fleets(fit$data)
  check_sam_options(fit$conf)
  fleets <- sam_fleets(fit$data, fit$conf)
  years <- range(years_with_values(fleets[[1]]$values))
  objective <- as.numeric(fit$opt$objective)
  scenario <- list(
    data = sam_data(fit$data, fit$conf, fleets, years),
    estimators = list(sam = sam_estimator(fit$conf, fleets)),
    checks = list(same_fit = list(
      estimator = "sam", estimate = "objective",
      at_least = objective - 0.01, at_most = objective + 0.01
    ))
  )
  with_differences(scenario, sam_differences(fit, years))
}

check_sam_fleets <- function(data) {
  types <- data$fleetTypes
  unsupported <- c(
    "several catch fleets" = sum(types == 0) > 1 || any(types == 7),
    "a commercial fleet with effort" = any(types == 1),
    "tagging data" = any(types == 5),
    "a survey of components" = any(types == 6),
    "a fleet of an unknown type" = !all(types %in% c(0:3, 5:7)),
    "no catch at age as its first fleet" = types[1] != 0,
    "supplied correlations between observations" = !all(is.na(data$idxCor))
  )
  if (any(unsupported)) {
    input_error(
      "The fit has ", paste(names(which(unsupported)), collapse = " and "), ". The SAM of mse ",
      "takes one catch fleet, surveys by age and aggregate indices, and estimates any ",
      "correlations. Refit the model in that form, and convert that fit."
    )
  }
}

# Returns one list for each fleet, with its name, its position in SAM's configuration, its
# observations and their weights.
sam_fleets <- function(data, conf) {
  names <- slot_of(data, "fleetNames")[seq_along(data$fleetTypes)]
  names <- if (is.null(names)) rep("", length(data$fleetTypes)) else names
  fleets <- lapply(seq_along(data$fleetTypes), sam_fleet, data = data, conf = conf)
  names(fleets) <- c("catch_at_age", series_names(names[-1]))
  fleets
}

sam_fleet <- function(row, data, conf) {
  is_own <- data$aux[, "fleet"] == row
  year <- data$aux[is_own, "year"]
  is_aggregate <- data$fleetTypes[row] == 3
  # SAM keeps the keys of an aggregate index in the column of the first age.
  age <- if (is_aggregate) rep(conf$minAge, length(year)) else data$aux[is_own, "age"]
  ages <- if (row == 1) conf$minAge:conf$maxAge else min(age):max(age)
  as_matrix <- function(values) {
    years <- min(year):max(year)
    cells <- matrix(NA_real_, length(years), length(ages), dimnames = list(years, ages))
    cells[cbind(match(year, years), match(age, ages))] <- values[is_own]
    cells
  }
  list(
    row = row, columns = ages - conf$minAge + 1, is_aggregate = is_aggregate,
    time = data$sampleTimes[row], values = as_matrix(exp(data$logobs)),
    weights = as_matrix(data$weight)
  )
}

# Returns one of SAM's tables by year and age. Those of the catch have a third dimension, the fleet.
sam_matrix <- function(values) {
  matrix(values, nrow(values), ncol(values), dimnames = dimnames(values)[1:2])
}

sam_data <- function(data, conf, fleets, years) {
  in_years <- function(values) between_years(sam_matrix(values), years[1], years[2])
  catches <- in_years(fleets[[1]]$values)
  # SAM drops the catches of ages that have no state of F.
  catches[, conf$keyLogFsta[1, ] < 0] <- 0
  biology <- list(
    natural_mortality = data$natMor, weight_at_age = data$stockMeanWeight,
    catch_weight_at_age = data$catchMeanWeight, maturity = data$propMat,
    f_before_spawning = data$propF, m_before_spawning = data$propM
  )
  series <- fleets[-1]
  is_aggregate <- vapply(series, function(fleet) fleet$is_aggregate, logical(1))
  settings <- list(
    catch_at_age = c(table_by_age(catches), plus_group = conf$maxAgePlusGroup[1] == 1),
    biology = biology_settings(lapply(biology, sam_matrix), years),
    landings = list(
      share = table_by_age(in_years(data$landFrac)),
      weight_at_age = table_by_age(in_years(data$landMeanWeight))
    ),
    discards = if (any(data$landFrac < 1, na.rm = TRUE)) {
      list(weight_at_age = table_by_age(in_years(data$disMeanWeight)))
    },
    surveys = lapply(series[!is_aggregate], function(fleet) {
      survey_settings(fleet$values, rep(fleet$time, 2), years[2])
    }),
    indices = lapply(series[is_aggregate], sam_index, conf = conf, last_year = years[2])
  )
  settings[lengths(settings) > 0]
}

sam_index <- function(fleet, conf, last_year) {
  index <- index_settings(fleet$values, last_year)
  if (!all(is.na(fleet$weights))) {
    index$file$weight <- ifelse(is.na(fleet$weights[, 1]), 1, fleet$weights[, 1])
    index$weight <- "weight"
  }
  # These keys tell other estimators and operating models what the index measures.
  measured <- switch(as.character(conf$keyBiomassTreat[fleet$row]),
    "0" = list(measures = "at-spawning"),
    "5" = list(measures = "total", timing = fleet$time)
  )
  c(index, measured)
}

# Returns a sentence for each reason why the program's fit can differ from the original.
sam_differences <- function(fit, years) {
  unknown <- setdiff(names(fit$conf), known_sam_options())
  mapped <- sam_mapped_parameters(fit)
  bounded <- setdiff(names(c(fit$low, fit$hig)), "sigmaObsParUS")
  c(
    unknown_options = if (length(unknown) > 0) {
      paste0("mse does not know these options of the fit, and omits them: ", backquoted(unknown), ".")
    },
    mapped_parameters = if (length(mapped) > 0) {
      paste0("The fit's `map` fixes or shares ", backquoted(mapped), ", but mse does not apply it.")
    },
    bounds = if (length(bounded) > 0) {
      paste0("The fit has its own bounds on ", backquoted(bounded), ", but mse does not apply them.")
    },
    convergence = if (fit$opt$convergence != 0) {
      "The original fit did not converge, so mse may find other estimates."
    },
    years = if (min(fit$data$years) < years[1] || max(fit$data$years) > years[2] + 1) {
      paste0(
        "The fit has years before the first catch, or more than one year after the last. ",
        "mse fits only ", years[1], " to ", years[2] + 1, "."
      )
    },
    age_zero_difference(sam_matrix(fit$data$propMat))
  )
}

# Returns the names of the parameters that the caller of sam.fit() fixed or tied together.
sam_mapped_parameters <- function(fit) {
  map <- fit$obj$env$map
  is_restricted <- vapply(map, function(levels) anyNA(levels) || anyDuplicated(levels) > 0, NA)
  # sam.fit() always fixes these, which only its forecasts and splines use.
  setdiff(names(map)[is_restricted], c("logFScaleMSY", "implicitFunctionDelta", "splinePenalty"))
}
