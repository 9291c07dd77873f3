#' Convert an FLR stock and its indices to a scenario
#'
#' Reshapes an `FLStock` and its `FLIndices` into the data of a scenario, with one estimator. Add
#' operating models and procedures with [utils::modifyList()], and pass the list to [mse_run()].
#'
#' The scenario has the catch at age and its plus group, the landings and discards, the weights,
#' natural mortality, maturity, `harvest.spwn` and `m.spwn`. The estimator has the ages of the mean
#' F. `stock.n` and `harvest` are the results of an assessment, and are not used. If the range's
#' `plusgroup` is `NA`, as `FLCore::readFLStock()` leaves it, the stock has no plus group.
#' That function also leaves `catch.n` and `catch.wt` empty, so fill them first.
#'
#' An `FLIndex` becomes a survey by age between `startf` and `endf`. An `FLIndexBiomass` becomes an
#' index of total biomass at the middle of that period. Negative values count as missing. A series
#' with no value in the last three years of the catch is fitted, but is not simulated in projected
#' years.
#'
#' An object with several units, seasons, areas or iterations is refused with an error of class
#' `mse_input_error`. Any other difference gives a warning of class `mse_conversion_warning`,
#' and is listed in the scenario's `assumptions`, which the report shows.
#'
#' @param stock An `FLStock` from the package FLCore.
#' @param indices An `FLIndices`, a list of indices, one `FLIndex` or `FLIndexBiomass`, or `NULL`.
#' @param model The model of the estimator, which is also its name.
#' @return A scenario, as a named list with data frames in place of files.
#' @family converters
#' @examplesIf requireNamespace("FLCore", quietly = TRUE)
#' data(ple4, ple4.indices, package = "FLCore")
#' scenario <- mse_from_flstock(ple4, ple4.indices[c("BTS-Combined (all)", "IBTS_Q3")])
#' head(scenario$data$catch_at_age$file)
#' @export
mse_from_flstock <- function(stock, indices = NULL, model = c("sam", "vpa", "separable")) {
  model <- match.arg(model)
  if (!inherits(stock, "FLStock")) {
    input_error("`stock` must be an FLStock, but its class is ", class(stock)[1], ".")
  }
  quant <- function(name) flr_matrix(stock, name, "the stock")
  catches <- flr_catches(quant("catch.n"))
  years <- as.integer(rownames(catches))
  ages <- as.integer(colnames(catches))
  biology <- flr_biology(quant)
  data <- list(
    unit = setdiff(slot_of(slot_of(stock, "catch"), "units"), c("NA", "", NA)),
    catch_at_age = c(table_by_age(catches), plus_group = flr_has_plus_group(stock, ages)),
    biology = biology_settings(biology, years)
  )
  indices <- flr_index_list(indices)
  is_biomass <- vapply(indices, inherits, logical(1), what = "FLIndexBiomass")
  series <- Map(flr_series, indices, names(indices), MoreArgs = list(last_year = max(years)))
  data <- c(
    data, flr_catch_parts(quant, years),
    list(surveys = series[!is_biomass], indices = series[is_biomass])
  )
  estimators <- list(without_nulls(list(model = model, f_ages = flr_f_ages(stock))))
  names(estimators) <- model
  differences <- c(
    flr_total_catch_difference(quant, years),
    age_zero_difference(biology$maturity),
    unlist(Map(flr_index_differences, indices, names(indices), MoreArgs = list(ages = ages)))
  )
  with_differences(list(data = data[lengths(data) > 0], estimators = estimators), differences)
}

# Returns an FLQuant slot as a matrix with years as rows and ages as columns.
flr_matrix <- function(object, name, owner) {
  quant <- slot_of(object, name)
  size <- slot_of(quant, "dim")
  labels <- slot_of(quant, "dimnames")
  fixes <- c(
    units = "Combine them, for example with FLCore::simplify()",
    seasons = "Combine them, for example with FLCore::simplify()",
    areas = "Combine them, for example with FLCore::simplify()",
    iterations = "Choose one with FLCore::iter()"
  )
  for (extra in which(size[3:6] > 1)) {
    input_error(
      "`", name, "` of ", owner, " has ", size[extra + 2], " ", names(fixes)[extra],
      ", but the estimators of mse take only one. ", fixes[extra], "."
    )
  }
  if (size[1] > 1 && names(labels)[1] != "age") {
    input_error(
      "`", name, "` of ", owner, " is by ", names(labels)[1], ". Give an object that is by age."
    )
  }
  t(matrix(as.numeric(quant), size[1], size[2], dimnames = unname(labels[1:2])))
}

flr_range <- function(object, names) {
  unname(slot_of(object, "range")[names])
}

has_whole_ages <- function(values) {
  all(grepl("^[0-9]+$", colnames(values)))
}

# Returns the catch at age without any empty years at either end.
flr_catches <- function(catches) {
  years <- years_with_values(catches)
  if (length(years) == 0 || !has_whole_ages(catches)) {
    input_error(
      "The stock has no catch at age. Fill `catch.n` and `catch.wt`. FLCore::readFLStock() reads only ",
      "the landings, so if nothing is discarded, copy them from `landings.n` and `landings.wt`."
    )
  }
  between_years(catches, min(years), max(years))
}

flr_biology <- function(quant) {
  slots <- c(
    natural_mortality = "m", weight_at_age = "stock.wt", catch_weight_at_age = "catch.wt",
    maturity = "mat", f_before_spawning = "harvest.spwn", m_before_spawning = "m.spwn"
  )
  biology <- lapply(slots, quant)
  empty <- slots[vapply(biology, function(values) all(is.na(values)), logical(1))]
  if (length(empty) > 0) {
    input_error("The stock has no values in ", backquoted(empty), ". Fill in those slots.")
  }
  biology
}

flr_has_plus_group <- function(stock, ages) {
  plus_group <- flr_range(stock, "plusgroup")
  if (!is.na(plus_group) && plus_group != max(ages)) {
    input_error(
      "The stock's plus group is age ", plus_group, ", but its oldest age is ", max(ages),
      ". Apply FLCore::setPlusGroup(), or set the range's `plusgroup` to NA if there is none."
    )
  }
  !is.na(plus_group)
}

flr_f_ages <- function(stock) {
  ages <- flr_range(stock, c("minfbar", "maxfbar"))
  if (!anyNA(ages)) as.integer(ages)
}

# Returns `data.landings` and `data.discards`. The program derives an absent part from the catch
# and the other part.
flr_catch_parts <- function(quant, years) {
  part <- function(name) {
    in_years <- function(suffix) between_years(quant(paste0(name, suffix)), years[1], max(years))
    numbers <- in_years(".n")
    weights <- in_years(".wt")
    if (any(numbers > 0, na.rm = TRUE)) {
      without_nulls(list(
        numbers = table_by_age(numbers),
        weight_at_age = if (!all(is.na(weights))) table_by_age(weights)
      ))
    }
  }
  list(landings = part("landings"), discards = part("discards"))
}

flr_total_catch_difference <- function(quant, years) {
  rows <- as.character(years)
  products <- rowSums(quant("catch.n") * quant("catch.wt"), na.rm = TRUE)[rows]
  difference <- largest_difference(products, quant("catch")[rows, 1])
  if (difference > 0.001) {
    c(total_catch = paste0(
      "mse takes the total catch as the sum of `catch.n` times `catch.wt`, which differs from the ",
      "stock's `catch` by up to ", as_percentage(difference), ". Check their units, or correct the ",
      "catch at age for the sum of products."
    ))
  }
}

# Returns the indices as a plain list with distinct names.
flr_index_list <- function(indices) {
  is_index <- function(object) inherits(object, "FLIndex") || inherits(object, "FLIndexBiomass")
  if (is_index(indices)) {
    indices <- list(indices)
  }
  listed <- lapply(seq_along(indices), function(i) indices[[i]])
  if (!all(vapply(listed, is_index, logical(1)))) {
    input_error("`indices` must be an FLIndices, an FLIndex, an FLIndexBiomass or NULL.")
  }
  name_of <- function(i) {
    c(setdiff(c(names(indices)[i], slot_of(listed[[i]], "name")), c("", NA)), "")[1]
  }
  names(listed) <- series_names(vapply(seq_along(listed), name_of, character(1)))
  listed
}

# Returns the settings of a survey by age, or of an index of biomass.
flr_series <- function(index, name, last_year) {
  values <- flr_matrix(index, "index", paste("the index", backquoted(name)))
  values[which(values < 0)] <- NA
  window <- flr_range(index, c("startf", "endf"))
  if (anyNA(window)) {
    input_error(
      "The index `", name, "` has no timing. Set `startf` and `endf` in its range, as fractions ",
      "of the year."
    )
  }
  if (inherits(index, "FLIndexBiomass")) {
    return(c(index_settings(values, last_year), list(measures = "total", timing = mean(window))))
  }
  if (!has_whole_ages(values) || any(grepl("biomass|ssb", tolower(slot_of(index, "type"))))) {
    input_error(
      "The FLIndex `", name, "` does not hold numbers at age. Give an index of biomass as an ",
      "FLIndexBiomass, and set its `measures` in the scenario if it is not of total biomass."
    )
  }
  survey_settings(values, window, last_year)
}

# Returns a sentence for each property of an index that the scenario does not have.
flr_index_differences <- function(index, name, ages) {
  quant <- function(slot) flr_matrix(index, slot, paste("the index", backquoted(name)))
  variances <- if (!all(is.na(quant("index.var")))) {
    paste0(
      "The `index.var` of `", name, "` is not used, because FLR does not define its scale. ",
      "All of its values have the same weight."
    )
  }
  if (inherits(index, "FLIndexBiomass")) {
    return(c(variances = variances, ages = flr_biomass_difference(index, name, ages, quant)))
  }
  oldest <- max(as.integer(colnames(quant("index"))))
  plus_group <- if (oldest < max(ages) && flr_range(index, "plusgroup") %in% oldest) {
    paste0(
      "Age ", oldest, " of `", name, "` is fitted as a single age, although its range names it ",
      "as the plus group, which FLCore does by default. If it includes older fish, leave it out ",
      "with the survey's `ages`, or set `fleets.NAME.plus_group` in a SAM estimator."
    )
  }
  c(variances = variances, plus_group = plus_group)
}

flr_biomass_difference <- function(index, name, ages, quant) {
  covered <- flr_range(index, c("min", "max"))
  omits_ages <- isTRUE(covered[1] > min(ages) || covered[2] < max(ages))
  selectivity <- quant("sel.pattern")
  is_selective <- length(unique(selectivity[!is.na(selectivity)])) > 1
  if (omits_ages || is_selective) {
    paste0(
      "The index `", name, "` is fitted to the total biomass of all ages, although it has its ",
      "own range of ages or `sel.pattern`. Set its `measures` if it follows the spawning biomass."
    )
  }
}
