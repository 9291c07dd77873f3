# Builds the arguments of Slick's six kinds of chart. Slick's arrays are by replicate, operating
# model, procedure, indicator and year, or by those of them that a chart has.

slick_trajectory_charts <- function(trajectories, models, procedures, unit) {
  years <- sort(unique(trajectories$year))
  in_unit <- function(label) if (is.null(unit)) label else paste0(label, " (", unit, ")")
  labels <- c(
    b_ratio = "B/BMSY", f_ratio = "F/FMSY", catch = in_unit("Catch"), tac = in_unit("TAC"),
    biomass = "Biomass", f = "F"
  )
  descriptions <- c(
    "Biomass at the start of the year, relative to BMSY", "Fishing rate, relative to FMSY",
    "Catch, including the discards that die", "Total allowable catch",
    "Biomass at the start of the year; spawning biomass for a stock with ages", "Fishing rate"
  )
  # Slick needs the last historical year among the times. A result has no history by replicate, so
  # that year has no values.
  times <- c(years[1] - 1, years)
  levels <- list(
    replicate = seq_len(max(trajectories$replicate)), operating_model = models,
    procedure = procedures, year = times
  )
  series <- lapply(names(labels), as_array, table = trajectories, levels = levels)
  names(series) <- names(labels)
  values <- aperm(stack_arrays(series), c(1, 2, 3, 5, 4))
  projected <- lapply(series, function(values) values[, , , -1, drop = FALSE])
  list(
    Timeseries = list(
      Code = names(labels), Label = unname(labels), Description = descriptions, Time = times,
      TimeNow = times[1], Value = values, Target = c(1, NA, NA, NA, NA, NA)
    ),
    Kobe = list(
      Code = unname(labels[1:2]), Label = unname(labels[1:2]), Description = descriptions[1:2],
      Time = as.numeric(years), Value = values[, , , 1:2, -1, drop = FALSE], Target = c(1, 1)
    ),
    Boxplot = slick_boxplot(projected, years, in_unit("Mean catch"))
  )
}

slick_boxplot <- function(projected, years, catch_label) {
  b_ratio <- projected$b_ratio
  summaries <- list(
    mean_catch = rowMeans(projected$catch, dims = 3),
    mean_b_ratio = rowMeans(b_ratio, dims = 3),
    lowest_b_ratio = apply(b_ratio, 1:3, min),
    final_b_ratio = array(b_ratio[, , , length(years)], dim(b_ratio)[1:3]),
    mean_f_ratio = rowMeans(projected$f_ratio, dims = 3)
  )
  labels <- c(catch_label, "Mean B/BMSY", "Lowest B/BMSY", "Final B/BMSY", "Mean F/FMSY")
  list(
    Code = names(summaries), Label = labels,
    Description = paste0(labels, " of each replicate, ", years[1], " to ", max(years)),
    Value = stack_arrays(summaries)
  )
}

slick_metric_charts <- function(result, chosen, models, reference, procedures) {
  performance <- mse_table(result, "performance")
  metrics <- slick_metrics(mse_table(result, "metrics"), chosen)
  by_model <- function(models) {
    levels <- list(operating_model = models, procedure = procedures, metric = metrics$metric)
    as_array(performance, "value", levels)
  }
  is_complete <- apply(is.finite(by_model(models)), 3, all)
  if (!all(is_complete)) {
    warn_conversion(
      "These metrics are left out, because Slick needs a value for every procedure and operating ",
      "model: ", backquoted(metrics$metric[!is_complete]), "."
    )
  }
  metrics <- metrics[is_complete, ]
  if (nrow(metrics) < 2) {
    input_error("Slick needs at least two metrics with values. Name more in `metrics`.")
  }
  if (length(reference) > 1) {
    warn_of_slick_means(by_model(reference), by_model("all"), metrics$metric)
  }
  values <- by_model(models)
  # Slick's own text says that higher values are better, so the exceptions are marked.
  codes <- paste0(metrics$metric, ifelse(metrics$better %in% "lower", " (lower is better)", ""))
  chart <- list(Code = codes, Label = codes, Description = metrics$caption, Value = values)
  without_nulls(list(Quilt = chart, Tradeoff = chart, Spider = slick_spider(values, metrics)))
}

# Returns the rows of the table `metrics` that are to be shown.
slick_metrics <- function(metrics, chosen) {
  if (is.null(chosen)) {
    leading <- c("p_green", "p_limit_ever", "mean_catch", "tac_variability")
    return(metrics[metrics$metric %in% leading | metrics$declared, ])
  }
  unknown <- setdiff(chosen, metrics$metric)
  if (length(unknown) > 0) {
    input_error(
      "The result has no metric ", backquoted(unknown), ". Choose from ",
      backquoted(metrics$metric), "."
    )
  }
  metrics[match(unique(chosen), metrics$metric), ]
}

# Warns of each metric, such as a median, whose pooled value is not the mean over operating models.
warn_of_slick_means <- function(by_model, pooled, names) {
  means <- colMeans(by_model)
  differs <- colSums(abs(means - colMeans(pooled)) > 1e-6 * abs(means), na.rm = TRUE) > 0
  if (any(differs)) {
    warn_conversion(
      "Slick shows the plain mean over operating models, which differs from the report's pooled ",
      "value for ", backquoted(names[differs]), "."
    )
  }
}

# Returns the metrics as scores from 0 to 1 on which higher is better, if there are the three that
# a spider plot needs.
slick_spider <- function(values, metrics) {
  is_scored <- metrics$better %in% c("higher", "lower") & apply(values >= 0, 3, all)
  if (sum(is_scored) < 3) {
    warn_conversion(
      "The spider plot is left out, because it needs three metrics that have a better direction ",
      "and no negative values."
    )
    return(NULL)
  }
  values <- values[, , is_scored, drop = FALSE]
  metrics <- metrics[is_scored, ]
  largest <- apply(values, 3, max)
  is_scaled <- !metrics$is_a_share & largest > 0
  is_reversed <- metrics$better == "lower"
  scores <- sweep(values, 3, ifelse(is_scaled, largest, 1), "/")
  scores[, , is_reversed] <- 1 - scores[, , is_reversed]
  codes <- paste0(ifelse(is_reversed, "1 - ", ""), metrics$metric, ifelse(is_scaled, " / max", ""))
  descriptions <- paste0(
    metrics$caption,
    ifelse(is_scaled, paste0(", divided by its largest value (", signif(largest, 4), ")"), ""),
    ifelse(is_reversed, ", subtracted from 1", "")
  )
  list(Code = codes, Label = codes, Description = descriptions, Value = scores)
}
