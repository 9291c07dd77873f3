#' Run a scenario
#'
#' `mse_run()` runs everything that a scenario declares: fits, uncertainty, projections, the closed loop and
#' checks. `mse_sweep()` runs every case of its `sweep` table. `mse_tune()` runs the searches in its `tuning`
#' table, and then the tuned scenario.
#'
#' @param scenario The path of a scenario file, a [named list][mse_scenario], or an earlier result or its
#'   path.
#' @param data A data frame or a path to use as the scenario's `data.file`. It replaces the whole table, so it
#'   needs the earlier years too. An index that has its own `file` is not read from it, so replace that as in
#'   `set = list(data.indices.cpue.file = frame)`.
#' @param set A named list of dotted keys and the [values][mse_scenario] that override them, such as
#'   `list(simulation.replicates = 100)`.
#' @param out The result folder. The default is a temporary folder, which R deletes when the session ends.
#' @param threads The number of threads. The default is one for each core. Results do not depend on it.
#' @param resume Whether to continue an interrupted run from the work that it saved for `out`.
#' @param allow_commands Whether the scripts that the scenario's rules name may run. They have all your
#'   permissions.
#' @param progress Whether to show progress in the console.
#' @return A [result][mse_table]. If a check or a tuning target fails, the function signals an
#'   [error that carries the result][mse_conditions].
#' @examplesIf !is.null(mse_program(required = FALSE))
#' folder <- dirname(mse_example("swordfish"))
#' scenario <- mse_init(read.csv(file.path(folder, "data", "swordfish.csv")))
#' few <- list(simulation.replicates = 20, uncertainty.bootstrap.replicates = 20)
#'
#' result <- mse_run(scenario, set = few)
#' subset(mse_table(result, "performance"), metric == "p_green")
#'
#' grid <- list(sweep = list("procedures.hockey_stick.rule.f_target" = c(0.6, 0.8)))
#' head(mse_table(mse_sweep(scenario, set = c(few, grid)), "sweep"))
#'
#' search <- list(tuning.green = list(
#'   procedure = "hockey_stick", parameter = "f_target", between = c(0.3, 1.4),
#'   targets = list(p_green = 0.6)
#' ))
#' mse_table(mse_tune(scenario, set = c(few, search)), "tuning")
#' @export
mse_run <- function(scenario, data = NULL, set = NULL, out = NULL, threads = NULL, resume = FALSE,
                    allow_commands = FALSE, progress = interactive()) {
  run_study("run", scenario, data, set, out, threads, resume, allow_commands, progress)
}

#' @rdname mse_run
#' @export
mse_sweep <- function(scenario, data = NULL, set = NULL, out = NULL, threads = NULL, resume = FALSE,
                      allow_commands = FALSE, progress = interactive()) {
  run_study("sweep", scenario, data, set, out, threads, resume, allow_commands, progress)
}

#' @rdname mse_run
#' @export
mse_tune <- function(scenario, data = NULL, set = NULL, out = NULL, threads = NULL, resume = FALSE,
                     allow_commands = FALSE, progress = interactive()) {
  run_study("tune", scenario, data, set, out, threads, resume, allow_commands, progress)
}

run_study <- function(command, scenario, data, set, out, threads, resume, allow_commands, progress) {
  if (isTRUE(resume) && is.null(out)) {
    input_error("`resume = TRUE` needs `out`. Give the folder that the interrupted run was given.")
  }
  options <- c(
    number_option("threads", threads), flag_option("resume", resume),
    flag_option("allow_commands", allow_commands)
  )
  run_for_result(command, scenario, data, set, out, options, progress)
}

run_for_result <- function(command, scenario, data, set, out, options, progress) {
  out <- if (is.null(out)) file.path(session_folder(), "result") else absolute_path(out, "out")
  outcome <- run_on_scenario(command, scenario, data, set, c(path_option("out", out), options), progress)
  # The program prints a summary only if it has written a result. The folder alone may hold an earlier one.
  result <- if (length(outcome$stdout) > 0) new_result(out, outcome$stdout)
  signal_outcome(outcome, result)
  result
}

#' Calculate a TAC from the real data
#'
#' Applies a management procedure to the recorded data, and shows each step of the calculation.
#'
#' @inheritParams mse_run
#' @param procedure The name of the procedure. It can be left out if the scenario has only one.
#' @param year The year of the TAC. The default is the last year of data plus the procedure's `data_lag`.
#' @param last_tac The TAC in force in the previous management cycle.
#' @param results The result that tested the procedure, or its path, to check for exceptional circumstances.
#'   The default is `scenario`, if that is a result.
#' @param level The central fraction of the simulated values that defines their range in that check. The
#'   default is 0.95.
#' @return A [result][mse_table], with the tables `advice` and `steps`. If there are `results`, the table
#'   `circumstances` holds the check for exceptional circumstances.
#' @examplesIf !is.null(mse_program(required = FALSE))
#' advice <- mse_advise(mse_example("swordfish"), "hockey_stick", last_tac = 11000)
#' mse_table(advice, "steps")
#' @export
mse_advise <- function(scenario, procedure = NULL, data = NULL, set = NULL, year = NULL, last_tac = NULL,
                       results = NULL, level = NULL, out = NULL, threads = NULL, allow_commands = FALSE,
                       progress = interactive()) {
  options <- c(
    text_option("procedure", procedure), number_option("year", year), number_option("last_tac", last_tac),
    if (!is.null(results)) path_option("results", result_path(results, "results")),
    number_option("level", level), number_option("threads", threads),
    flag_option("allow_commands", allow_commands)
  )
  run_for_result("advise", scenario, data, set, out, options, progress)
}

#' Check a scenario without running it
#'
#' Validates a scenario and its data, fits the models that are quick to fit, and signals their warnings. It
#' says what a run would do, and estimates its time, memory and disk use.
#'
#' @inheritParams mse_run
#' @return A list of class `mse_check`, with the scenario's `title`, the `steps` of a run, the `warnings`, and
#'   the `estimates`, which include `seconds`, `peak_memory_bytes` and `result_bytes`.
#' @examplesIf !is.null(mse_program(required = FALSE))
#' mse_check(mse_example("swordfish"), set = list(simulation.replicates = 5000))
#' @export
mse_check <- function(scenario, data = NULL, set = NULL, threads = NULL) {
  options <- c(number_option("threads", threads), "--json")
  outcome <- run_on_scenario("check", scenario, data, set, options, progress = FALSE)
  signal_outcome(outcome)
  structure(parse_summary(outcome), class = "mse_check")
}

#' @export
print.mse_check <- function(x, ...) {
  rounded <- function(value) format(signif(value, 2), big.mark = ",", decimal.mark = ".", scientific = FALSE)
  estimates <- x$estimates
  untimed <- if (length(estimates$not_timed) > 0) paste0(", without ", toString(estimates$not_timed))
  writeLines(c(
    x$title,
    "The scenario is valid. A run would:",
    paste("-", x$steps),
    "Estimates for this machine:",
    paste0("- time: about ", rounded(estimates$seconds), " s", untimed),
    paste0("- peak memory: about ", rounded(estimates$peak_memory_bytes / 1e6), " MB"),
    paste0("- disk: about ", rounded(estimates$result_bytes / 1e6), " MB for the result")
  ))
  invisible(x)
}
