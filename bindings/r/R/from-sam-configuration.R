# Translates SAM's configuration to the keys of an estimator with `model = "sam"`.

# What an aggregate index follows, by its code in `keyBiomassTreat`.
sam_predictions <- c(
  "0" = "spawning-biomass", "1" = "catch", "2" = "selected-biomass", "5" = "total-biomass",
  "6" = "total-numbers", "10" = "mean-f"
)

# The options that the program supports only in part, each with the values that it supports and
# with what the other values ask for.
limited_sam_options <- list(
  corFlag = list(0:2, "a separable F or a fixed correlation"),
  stockRecruitmentModelCode = list(0:2, "another model of recruitment"),
  keyBiomassTreat = list(c(-1, NA, names(sam_predictions)), "total catch or landings as an index"),
  obsLikelihoodFlag = list("LN", "an additive logistic normal likelihood"),
  fracMixF = list(0, "heavy-tailed errors"),
  fracMixN = list(0, "heavy-tailed errors"),
  fracMixObs = list(0, "heavy-tailed errors"),
  predVarObsLink = list(c(-1, NA), "a variance that depends on the prediction"),
  stockWeightModel = list(0, "a model of the stock weights"),
  catchWeightModel = list(0, "a model of the catch weights"),
  matureModel = list(0, "a model of maturity"),
  mortalityModel = list(0, "a model of natural mortality"),
  keyXtraSd = list(NULL, "extra variances"),
  logNMeanAssumption = list(0, "a bias correction of the numbers"),
  initState = list(0, "estimated first states")
)

known_sam_options <- function() {
  translated <- c(
    "minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyLogFsta", "keyLogFpar", "keyQpow",
    "keyVarF", "keyVarLogN", "keyVarObs", "obsCorStruct", "keyCorObs", "noScaledYears",
    "keyScaledYears", "keyParScaledYA", "fixVarToWeight"
  )
  # These have an effect only together with an option or a fleet that is refused.
  unused <- c(
    "keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar",
    "keyMatureMean", "keyMortalityMean", "keyMortalityObsVar", "constRecBreaks", "keyVarLogP",
    "hockeyStickCurve"
  )
  c(translated, names(limited_sam_options), unused)
}

check_sam_options <- function(conf) {
  for (name in names(limited_sam_options)) {
    supported <- as.character(limited_sam_options[[name]][[1]])
    if (!all(as.character(conf[[name]]) %in% supported)) {
      fix <- if (length(supported) == 0) "empty" else paste(supported, collapse = " or ")
      input_error(
        "The fit's `", name, "` asks for ", limited_sam_options[[name]][[2]], ", which the SAM of ",
        "mse does not have. Refit the model with `", name, "` ", fix, ", and convert that fit."
      )
    }
  }
}

# SAM's keys hold across fleets. In a scenario only names do, so each key becomes a name.
sam_keys <- function(keys) {
  lapply(unname(keys), function(key) if (is.na(key) || key < 0) -1L else as.character(key))
}

sam_estimator <- function(conf, fleets) {
  without_nulls(list(
    model = "sam",
    indices = as.list(names(fleets)[-1]),
    f_ages = as.integer(conf$fbarRange),
    f_states = as.list(as.integer(conf$keyLogFsta[1, ])),
    f_correlation = c("independent", "equal", "autoregressive")[conf$corFlag[1] + 1],
    f_sigmas = sam_keys(conf$keyVarF[1, ]),
    n_sigmas = sam_keys(conf$keyVarLogN),
    stock_recruit = c("random-walk", "ricker", "beverton-holt")[conf$stockRecruitmentModelCode + 1],
    catch_multipliers = sam_catch_multipliers(conf),
    fleets = Map(sam_fleet_settings, fleets, names(fleets), MoreArgs = list(conf = conf))
  ))
}

sam_catch_multipliers <- function(conf) {
  if (conf$noScaledYears > 0) {
    rows <- seq_len(conf$noScaledYears)
    multipliers <- lapply(rows, function(row) sam_keys(conf$keyParScaledYA[row, ]))
    names(multipliers) <- conf$keyScaledYears[rows]
    multipliers
  }
}

sam_fleet_settings <- function(fleet, name, conf) {
  keys <- function(matrix) matrix[fleet$row, fleet$columns]
  predicts <- if (fleet$is_aggregate) sam_prediction(fleet, name, conf)
  is_catch <- fleet$row == 1
  is_survey <- !is_catch && !fleet$is_aggregate
  # SAM ignores the key of a power for any other fleet.
  takes_power <- is_survey || any(predicts %in% c("spawning-biomass", "selected-biomass"))
  powers <- keys(conf$keyQpow)
  settings <- list(
    catchabilities = if (!is_catch) sam_keys(keys(conf$keyLogFpar)),
    powers = if (takes_power && any(powers >= 0, na.rm = TRUE)) sam_keys(powers),
    sigmas = sam_keys(keys(conf$keyVarObs)),
    plus_group = if (is_survey) conf$maxAgePlusGroup[fleet$row] == 1,
    predicts = predicts,
    time = if (any(predicts %in% c("total-biomass", "total-numbers"))) fleet$time
  )
  c(without_nulls(settings), sam_correlation(fleet, conf), sam_weights(fleet, name, conf))
}

sam_prediction <- function(fleet, name, conf) {
  prediction <- unname(sam_predictions[as.character(conf$keyBiomassTreat[fleet$row])])
  if (is.na(prediction)) {
    input_error(
      "`keyBiomassTreat` does not say what the index `", name, "` follows. Set it, and refit."
    )
  }
  prediction
}

sam_correlation <- function(fleet, conf) {
  if (length(fleet$columns) == 1) {
    return(NULL)
  }
  distances <- conf$keyCorObs[fleet$row, fleet$columns[-1] - 1]
  switch(as.character(conf$obsCorStruct[fleet$row]),
    AR = if (any(distances >= 0, na.rm = TRUE)) {
      list(correlation = "autoregressive", distances = sam_keys(distances))
    },
    US = list(correlation = "unstructured")
  )
}

# Returns the weights of a fleet by age. An aggregate index has its weights in `data.indices`.
sam_weights <- function(fleet, name, conf) {
  if (all(is.na(fleet$weights))) {
    return(NULL)
  }
  are_variances <- conf$fixVarToWeight[min(fleet$row, length(conf$fixVarToWeight))] == 1
  if (!fleet$is_aggregate) {
    return(list(weights = table_by_age(fleet$weights), weights_are_variances = are_variances))
  }
  if (are_variances) {
    input_error(
      "The index `", name, "` has fixed variances, which mse supports only for a fleet by age. ",
      "Refit the model with relative weights for it, and convert that fit."
    )
  }
  NULL
}
