#' Convert an openMSE Hist object to a scenario
#'
#' Reshapes the result of `MSEtool::Simulate()` into an operating model with `model = "tables"`.
#' Each simulation becomes a replicate. Add procedures with [utils::modifyList()], and pass the
#' list to [mse_run()].
#'
#' The operating model has each simulation's numbers and F at age, its past and future biology and
#' selectivity, its stock-recruit curve, its future recruitment deviations, its errors in the
#' reported catch and in taking the TAC, and `maxF`. The selectivity is that of the fish that die,
#' so it allows for retention and discard mortality. `catch` and the TAC are openMSE's removals.
#' The program computes the reference points, from the biology of the last projected year. It counts
#' the catch of age 0 against the TAC, which openMSE's projections do not.
#'
#' The series `index` is openMSE's index of total biomass, with its errors and its `beta`. It is
#' not scaled to a mean of 1, so a rule should use its trend or `relative_to`. The other simulated
#' data, the biases in the parameters that openMSE reports to a procedure, and the dynamics of
#' effort are not carried over.
#'
#' The areas are merged. Spawning after the start of the year, a closed area in the projection, a
#' custom stock-recruit function and a `multiHist` are refused with an error of class
#' `mse_input_error`. Any other difference gives a warning of class `mse_conversion_warning`,
#' and is listed in the scenario's `assumptions`, which the report shows.
#'
#' @param hist A `Hist` object from the package MSEtool.
#' @param name The name of the operating model.
#' @return A scenario, as a named list with data frames in place of files.
#' @family converters
#' @examplesIf requireNamespace("MSEtool", quietly = TRUE)
#' \donttest{
#' scenario <- mse_from_hist(MSEtool::Simulate(MSEtool::testOM, silent = TRUE))
#' scenario$simulation
#' }
#' @export
mse_from_hist <- function(hist, name = "openmse") {
  if (!inherits(hist, "Hist")) {
    input_error(
      "`hist` must be a Hist object of one stock and one fleet, from MSEtool::Simulate(), but its ",
      "class is ", class(hist)[1], "."
    )
  }
  if (!is_string(name)) {
    input_error("`name` must be one string, such as \"openmse\".")
  }
  parts <- hist_parts(hist)
  check_hist(parts)
  model <- c(
    list(model = "tables"),
    hist_tables(parts),
    list(
      plus_group = parts$stock$plusgroup[1] == 1,
      recruitment = hist_recruitment(parts$stock),
      max_f = slot_of(parts$om, "maxF"),
      errors = hist_projection_errors(parts)
    )
  )
  scenario <- list(
    operating_models = list(model),
    simulation = list(replicates = nrow(parts$at_age$Number), years = length(parts$future))
  )
  if (has_simple_observations(parts)) {
    scenario <- with_hist_observations(scenario, parts)
  }
  names(scenario$operating_models) <- name
  with_differences(scenario, hist_differences(parts))
}

# Collects the parts of a Hist object. Its arrays are by simulation, age, year and area. `past` and
# `future` are positions among the years.
hist_parts <- function(hist) {
  om <- slot_of(hist, "OM")
  sampled <- slot_of(hist, "SampPars")
  past <- seq_len(slot_of(om, "nyears"))
  future <- length(past) + seq_len(slot_of(om, "proyears"))
  list(
    om = om, past = past, future = future,
    years = as.integer(slot_of(om, "CurrentYr") - length(past) + c(past, future)),
    stock = sampled$Stock, fleet = sampled$Fleet, observation = sampled$Obs,
    implementation = sampled$Imp, at_age = slot_of(hist, "AtAge"),
    reference = slot_of(hist, "Ref")$ByYear, economics = slot_of(hist, "Misc")$BioEco
  )
}

check_hist <- function(parts) {
  needed <- list(
    stock = c("M_ageArray", "Wt_age", "Fec_Age", "Perr_y", "R0", "hs", "SSBpR", "plusgroup"),
    fleet = c("V_real", "retA_real", "Wt_age_C", "MPA"),
    at_age = c("Number", "F.Mortality", "Removals", "Landings")
  )
  absent <- unlist(Map(setdiff, needed, lapply(parts[names(needed)], names)))
  if (length(absent) > 0) {
    input_error(
      "The Hist object has no ", backquoted(absent), ". Simulate it again with MSEtool 3.7."
    )
  }
  if (any(parts$stock$spawn_time_frac > 0)) {
    input_error(
      "The stock spawns after the start of the year, but an operating model from tables spawns at ",
      "the start. Simulate it with `spawn_time_frac` 0, or declare it with `model = \"age\"`."
    )
  }
  if (!all(parts$stock$SRrel == 1) && !all(parts$stock$SRrel == 2)) {
    input_error(
      "mse needs the same stock-recruit curve in every simulation, either Beverton-Holt or ",
      "Ricker. Simulate the stock with `SRrel` 1 or 2."
    )
  }
  # openMSE continues the closures of the last historical year.
  if (any(parts$fleet$MPA[max(parts$past), ] != 1)) {
    input_error(
      "An area is closed in the projection, but an operating model from tables has one area. ",
      "Simulate the stock without `MPA`, or declare its areas with `model = \"age\"`."
    )
  }
}

sum_over_areas <- function(values) {
  rowSums(values, dims = 3)
}

# Returns the F at age that leaves the merged areas with the same survivors as the separate ones.
merged_f <- function(at_age) {
  numbers <- sum_over_areas(at_age$Number)
  f <- -log1p(sum_over_areas(at_age$Number * expm1(-at_age$F.Mortality)) / numbers)
  ifelse(numbers > 0, f, rowMeans(at_age$F.Mortality, dims = 3))
}

hist_tables <- function(parts) {
  in_years <- function(values, positions = c(parts$past, parts$future)) {
    table_by_replicate(values[, , positions, drop = FALSE], parts$years[positions])
  }
  list(
    numbers = in_years(sum_over_areas(parts$at_age$Number), parts$past),
    f = in_years(merged_f(parts$at_age), parts$past),
    natural_mortality = in_years(parts$stock$M_ageArray),
    weight_at_age = in_years(parts$stock$Wt_age),
    catch_weight_at_age = in_years(parts$fleet$Wt_age_C),
    fecundity = in_years(parts$stock$Fec_Age),
    selectivity = in_years(parts$fleet$V_real, parts$future)
  )
}

# Turns an array by simulation, age and year into the setting for a long table. Each quantity has
# its own table, without replicates if they are all equal, to stay within the limit on its size.
table_by_replicate <- function(values, years) {
  size <- dim(values)
  table <- expand.grid(
    replicate = seq_len(size[1]), age = seq_len(size[2]) - 1L, year = years,
    KEEP.OUT.ATTRS = FALSE
  )
  table$value <- as.numeric(values)
  if (isTRUE(all(table$value == rep(values[1, , ], each = size[1])))) {
    table <- table[table$replicate == 1, -1]
  }
  list(file = table, column = "value")
}

value_by_replicate <- function(values) {
  table <- data.frame(replicate = seq_along(values), value = as.numeric(values))
  list(file = table, column = "value")
}

# Turns a matrix by simulation and year into an error structure.
multiplier_table <- function(values, years) {
  table <- data.frame(
    replicate = as.integer(row(values)), year = years[col(values)], value = as.numeric(values)
  )
  list(kind = "table", file = table, column = "value")
}

hist_recruitment <- function(stock) {
  list(
    kind = c("beverton-holt", "ricker")[stock$SRrel[1]],
    r0 = value_by_replicate(stock$R0),
    steepness = value_by_replicate(stock$hs),
    s0 = value_by_replicate(stock$R0 * stock$SSBpR[, 1])
  )
}

hist_projection_errors <- function(parts) {
  years <- parts$years[parts$future]
  # The deviations start with those of the cohorts that are older than age 0 in the first year.
  oldest_age <- ncol(parts$at_age$Number) - 1
  deviations <- parts$stock$Perr_y[, oldest_age + parts$future, drop = FALSE]
  overruns <- parts$implementation$TAC_y
  without_nulls(list(
    process = multiplier_table(deviations, years),
    implementation = if (any(overruns != 1)) multiplier_table(overruns, years)
  ))
}

# Returns whether openMSE simulates the catch and the index from the whole stock in every year.
has_simple_observations <- function(parts) {
  observation <- parts$observation
  is.null(slot_of(parts$om, "cpars")[["Data"]]) &&
    !anyNA(c(observation$Ierr_y, observation$Cobs_y)) &&
    all(observation$Sample_Area$BInd == 1, observation$Sample_Area$Catch == 1)
}

with_hist_observations <- function(scenario, parts) {
  observation <- parts$observation
  model <- scenario$operating_models[[1]]
  model$history <- "simulated"
  model$q <- list(index = 1)
  model$hyperstability <- list(index = value_by_replicate(observation$I_beta))
  model$errors$catch <- multiplier_table(observation$Cobs_y, parts$years)
  model$errors$observation <- list(index = multiplier_table(observation$Ierr_y, parts$years))
  scenario$operating_models[[1]] <- model
  index <- list(recorded = FALSE, measures = "total", timing = "start")
  c(list(data = list(indices = list(index = index))), scenario)
}

# Returns a sentence for each way in which the program's projections can differ from openMSE's.
hist_differences <- function(parts) {
  c(
    areas = hist_area_difference(parts),
    reference_points = hist_reference_difference(parts),
    landings = hist_landings_difference(parts),
    age_zero_catch = hist_recruit_catch_difference(parts),
    age_zero_fecundity = hist_fecundity_difference(parts),
    observations = if (!has_simple_observations(parts)) {
      paste0(
        "The index and the errors in the reported catch are left out, because they come from real ",
        "data or from only some areas. Declare the series that your procedures need."
      )
    },
    economics = if (!all(is.na(unlist(parts$economics)))) {
      "The bio-economic model is left out, so profit and latent effort do not limit the catch."
    }
  )
}

hist_area_difference <- function(parts) {
  f <- parts$at_age$F.Mortality[, , max(parts$past), , drop = FALSE]
  by_area <- apply(f, c(1, 4), max)
  spread <- max(0, 1 - apply(by_area, 1, min) / apply(by_area, 1, max), na.rm = TRUE)
  if (spread > 0.001) {
    paste0(
      "The areas are merged, although F differs between them by up to ", as_percentage(spread),
      " in the last year. The past numbers are exact, but past catches and projections with ",
      "fishing will differ from openMSE's."
    )
  }
}

hist_reference_difference <- function(parts) {
  change <- function(values) largest_difference(values[, parts$future], values[, max(parts$future)])
  largest <- max(change(parts$reference$SSBMSY), change(parts$reference$FMSY))
  if (largest > 0.001) {
    paste0(
      "mse uses the reference points of the last projected year in all years. openMSE has ",
      "reference points for each year, which differ from those by up to ", as_percentage(largest),
      ", so `b_ratio` and `f_ratio` differ too."
    )
  }
}

hist_landings_difference <- function(parts) {
  past_share <- 1 - rowSums(parts$at_age$Landings) / rowSums(parts$at_age$Removals)
  # In a projection, openMSE scales the selectivity to a peak of 1, but not the retention.
  dead <- parts$fleet$V_real[, , parts$future, drop = FALSE]
  dead <- sweep(dead, c(1, 3), apply(dead, c(1, 3), max), "/")
  future_share <- dead - parts$fleet$retA_real[, , parts$future, drop = FALSE]
  if (any(past_share > 0.001, future_share > 0.001, na.rm = TRUE)) {
    paste0(
      "openMSE's landings are less than its removals. In mse the TAC, the catch, the landings and ",
      "the reported catch all count the removals."
    )
  }
}

hist_recruit_catch_difference <- function(parts) {
  if (any(parts$fleet$V_real[, 1, parts$future] > 0.001)) {
    removals <- parts$at_age$Removals
    share <- max(0, rowSums(removals[, 1, , , drop = FALSE]) / rowSums(removals), na.rm = TRUE)
    paste0(
      "Fish of age 0 are caught, and make up as much as ", as_percentage(share), " of a ",
      "simulation's past catch. mse counts them against the TAC. openMSE's projections do not, so ",
      "the same TAC gives a higher F there."
    )
  }
}

hist_fecundity_difference <- function(parts) {
  share <- max(parts$stock$Fec_Age[, 1, ] / parts$stock$SSBpR[, 1])
  if (share > 0.001) {
    paste0(
      "Fish of age 0 hold up to ", as_percentage(share), " of the unfished spawning biomass in ",
      "openMSE's reference points, but mse leaves age 0 out of the spawning biomass."
    )
  }
}
