# Helpers that the converters share.

# Returns a slot of an S4 object. Slots are stored as attributes, so the object's own package
# does not have to be loaded.
slot_of <- function(object, name) {
  attr(object, name, exact = TRUE)
}

# Warns that the converted object differs from the original.
warn_conversion <- function(...) {
  warning(warningCondition(paste0(...), class = c("mse_conversion_warning", "mse_warning")))
}

# Raises each named sentence as a warning, and stores it in the scenario so that the report also
# shows it.
with_differences <- function(scenario, differences) {
  for (difference in differences) {
    warn_conversion(difference)
  }
  if (length(differences) > 0) {
    scenario$assumptions <- as.list(differences)
  }
  scenario
}

without_nulls <- function(values) {
  values[!vapply(values, is.null, logical(1))]
}

backquoted <- function(names) {
  paste0("`", names, "`", collapse = ", ")
}

as_percentage <- function(share) {
  paste0(format(signif(100 * share, 2), scientific = FALSE), "%")
}

# Returns the largest relative difference between two arrays, over the cells where it is defined.
largest_difference <- function(values, reference) {
  max(0, abs(values / reference - 1), na.rm = TRUE)
}

# Turns a matrix with years as rows and ages as columns into the setting for a long table.
table_by_age <- function(values) {
  table <- data.frame(
    year = as.integer(rownames(values))[row(values)],
    age = as.integer(colnames(values))[col(values)],
    value = as.numeric(values)
  )
  list(file = table, column = "value")
}

years_with_values <- function(values) {
  as.integer(rownames(values))[rowSums(!is.na(values)) > 0]
}

# Returns the rows of a matrix by year and age that lie between two years.
between_years <- function(values, first, last = Inf) {
  years <- as.integer(rownames(values))
  values[years >= first & years <= last, , drop = FALSE]
}

# A series with no value in the last three years of the catch has ended, and is not simulated in
# projected years. `mse init` applies the same rule.
is_continuing <- function(values, last_catch_year) {
  any(years_with_values(values) > last_catch_year - 3)
}

# Returns the entry of `data.surveys` for a matrix by year and age.
survey_settings <- function(values, window, last_catch_year) {
  c(
    table_by_age(values),
    list(window = unname(window), projected = is_continuing(values, last_catch_year))
  )
}

# Returns the entry of `data.indices` for a matrix with years as rows and one column.
index_settings <- function(values, last_catch_year) {
  list(
    file = data.frame(year = as.integer(rownames(values)), index = as.numeric(values)),
    column = "index",
    projected = is_continuing(values, last_catch_year)
  )
}

# Returns `data.biology` for a named list of matrices by year and age. Years after the last catch
# are kept if they have values, because surveys and projections use them.
biology_settings <- function(matrices, years) {
  lapply(matrices, function(values) {
    table_by_age(between_years(values, years[1], max(years, years_with_values(values))))
  })
}

age_zero_difference <- function(maturity) {
  if (colnames(maturity)[1] == "0" && any(maturity[, 1] > 0, na.rm = TRUE)) {
    c(age_zero = "Some fish of age 0 are mature, but mse leaves age 0 out of the spawning biomass.")
  }
}

# Returns a distinct name for each survey or index, none of which the program reserves.
series_names <- function(names) {
  names <- trimws(names)
  unnamed <- is.na(names) | names == ""
  names[unnamed] <- paste0("index_", which(unnamed))
  reserved <- c("catch", "catch_at_age", "year")
  make.unique(c(reserved, names), sep = "_")[-seq_along(reserved)]
}
