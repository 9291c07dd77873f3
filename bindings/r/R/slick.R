#' Export a result for the Slick app
#'
#' Reshapes the closed loop of a result into an object of the package Slick. Open it with
#' `Slick::App(slick = slick)`, draw it with functions such as `Slick::plotKobe()`, or save it with
#' [saveRDS()] and upload it to the app.
#'
#' The time series, the Kobe plot and the boxplots come from the table `trajectories`, so they show
#' the projected years only. The quilt, the trade-off plot and the spider plot come from the table
#' `performance`. The spider plot needs scores from 0 to 1 on which higher is better. A metric that
#' is not a share is therefore divided by its largest value, and a metric on which lower is better
#' is subtracted from 1. Metrics with no better direction or with negative values are left out of it.
#'
#' Slick gives every operating model the same weight, and averages each metric over them. A warning
#' of class `mse_conversion_warning` says if that differs from the pooled values in the report.
#'
#' @param result A result of [mse_run()] or [mse_open()], with procedures and with the tables by
#'   replicate.
#' @param metrics The names of the metrics to show. By default these are `p_green`, `p_limit_ever`,
#'   `mean_catch`, `tac_variability` and the metrics that the scenario declares.
#' @param robustness Whether to include the robustness tests. The app then opens with the reference
#'   set selected, but Slick's plot functions pool all operating models unless you give them `OMs`.
#' @return An object of class `Slick`.
#' @family converters
#' @examplesIf requireNamespace("Slick", quietly = TRUE)
#' \dontrun{
#' result <- mse_run(mse_example("swordfish"), set = list(simulation.replicates = 50))
#' Slick::plotKobe(mse_slick(result))
#' }
#' @export
mse_slick <- function(result, metrics = NULL, robustness = FALSE) {
  if (!requireNamespace("Slick", quietly = TRUE)) {
    input_error("mse_slick() needs the package Slick. Run install.packages(\"Slick\").")
  }
  contents <- slick_contents(result, metrics, robustness)
  parts <- Map(
    function(class, arguments) do.call(getExportedValue("Slick", class), arguments),
    names(contents$parts), contents$parts
  )
  do.call(Slick::Slick, c(contents$text, parts))
}

# Returns the text of a Slick object, and the arguments of the constructor of each of its parts.
slick_contents <- function(result, metrics = NULL, robustness = FALSE) {
  check_flag(robustness, "robustness")
  tables <- mse_tables(result)
  if (!"trajectories" %in% tables) {
    input_error(
      "The result has no table `trajectories`. Run a scenario that has procedures with mse_run(), ",
      "and leave `output.detail` at \"full\"."
    )
  }
  manifest <- read_manifest(result_path(result))
  procedures <- mse_table(result, "procedures")
  trajectories <- mse_table(result, "trajectories")
  tests <- as.character(unlist(manifest$robustness))
  reference <- setdiff(unique(trajectories$operating_model), tests)
  models <- c(reference, if (robustness) tests)
  warn_of_slick_pooling(manifest, reference, max(trajectories$replicate))
  factors <- if ("factors" %in% tables) mse_table(result, "factors")
  list(
    text = list(
      Title = manifest$title,
      Introduction = paste0(
        "These results come from mse ", manifest$version, ", with ", manifest$replicates,
        " replicates and the seed ", manifest$seed, "."
      )
    ),
    parts = c(
      list(MPs = slick_procedures(procedures), OMs = slick_models(models, reference, factors)),
      slick_trajectory_charts(trajectories, models, procedures$procedure, manifest$unit),
      slick_metric_charts(result, metrics, models, reference, procedures$procedure)
    )
  )
}

# Reads the manifest of a result folder, or of an archive.
read_manifest <- function(path) {
  if (dir.exists(path)) {
    return(jsonlite::read_json(file.path(path, "manifest.json")))
  }
  entries <- grep("(^|/)manifest[.]json$", utils::unzip(path, list = TRUE)$Name, value = TRUE)
  folder <- tempfile("mse-")
  on.exit(unlink(folder, recursive = TRUE))
  jsonlite::read_json(utils::unzip(path, entries[which.min(nchar(entries))], exdir = folder))
}

warn_of_slick_pooling <- function(manifest, reference, written_replicates) {
  if (length(unique(unlist(manifest$weights[reference]))) > 1) {
    warn_conversion(
      "The operating models have unequal weights, but Slick weights them equally. Its pooled ",
      "figures will differ from the report's, so view the operating models separately."
    )
  }
  if (written_replicates < manifest$replicates) {
    warn_conversion(
      "The time series, the Kobe plot and the boxplots have only ", written_replicates, " of the ",
      manifest$replicates, " replicates. Run without `output.replicates` to include them all."
    )
  }
}

slick_procedures <- function(procedures) {
  detail <- function(label, values) ifelse(is.na(values) | values == "", "", paste0(label, values))
  list(
    Code = procedures$procedure,
    Label = procedures$procedure,
    Description = paste0(
      "Rule: ", procedures$rule, detail("; estimator: ", procedures$estimator),
      detail("; interval: ", procedures$interval), detail("; settings: ", procedures$settings)
    )
  )
}

# Returns the design of the operating models. The app selects them only by their factors, so the
# name becomes a further factor unless the declared ones tell all the models apart.
slick_models <- function(models, reference, factors) {
  design <- data.frame(row.names = models)
  has_tests <- length(models) > length(reference)
  if (has_tests) {
    design[["Set"]] <- ifelse(models %in% reference, "reference", "robustness")
  }
  for (name in unique(factors$factor[factors$operating_model %in% models])) {
    own <- factors[factors$factor == name, ]
    levels <- own$level[match(models, own$operating_model)]
    design[[make.unique(c(names(design), name))[ncol(design) + 1]]] <-
      ifelse(is.na(levels), "not set", levels)
  }
  if (ncol(design) == 0 || anyDuplicated(design) > 0) {
    design[["Operating model"]] <- models
  }
  levels <- lapply(design, unique)
  table <- data.frame(
    Factor = rep(names(levels), lengths(levels)), Level = unlist(levels, use.names = FALSE)
  )
  table$Description <- paste0(table$Factor, ": ", table$Level)
  sets <- list(Reference = which(models %in% reference), Robustness = which(!models %in% reference))
  list(Factors = table, Design = design, Preset = if (has_tests) sets else list())
}

# Arranges a column of a long table as an array. `levels` names the columns that are its dimensions,
# each with its values in order. Rows with other values are left out.
as_array <- function(table, column, levels) {
  positions <- do.call(cbind, Map(match, table[names(levels)], levels))
  is_kept <- !is.na(rowSums(positions))
  values <- array(NA_real_, unname(lengths(levels)))
  values[positions[is_kept, , drop = FALSE]] <- table[[column]][is_kept]
  values
}

# Joins arrays of the same shape along a new last dimension.
stack_arrays <- function(arrays) {
  array(unlist(arrays, use.names = FALSE), c(dim(arrays[[1]]), length(arrays)))
}
