#' Errors, warnings and interrupts
#'
#' The program's errors and warnings become R conditions with the same message.
#'
#' @section Errors:
#' Every error has the class `mse_error`, and one of these classes:
#'
#' | Class | Exit status | Meaning |
#' |---|---|---|
#' | `mse_check_error` | 1 | A check, a tuning target or a verification failed |
#' | `mse_input_error` | 2 | An argument, the scenario or its data are not valid |
#' | `mse_run_error` | 3 | Any other failure, such as a full disk or a failed case of a sweep |
#' | `mse_program_error` | | The program is missing or too old, or could not be installed |
#'
#' If the program wrote a result before it reported the failure, the condition's `result` field holds it.
#'
#' A message may name an option of the command line. The argument has the same name with underscores, so
#' `--allow-commands` is `allow_commands = TRUE`.
#'
#' @section Warnings:
#' Each warning has the class `mse_warning`. Its `subject` field names the part of the scenario that it is
#' about. The warnings are signalled when the program has finished, and a result also keeps them in its table
#' `warnings`.
#'
#' @section Interrupts:
#' Ctrl-C or Esc ends the program, and any scripts that it started. If you gave `out`, the same call with
#' `resume = TRUE` continues from the saved work.
#'
#' @examplesIf !is.null(mse_program(required = FALSE))
#' # Keep the result of a run whose check fails.
#' result <- tryCatch(
#'   mse_run(
#'     mse_example("hake-effort"),
#'     set = list(checks.large = list(estimate = "msy", at_least = 1e9))
#'   ),
#'   mse_check_error = function(failure) failure$result
#' )
#' mse_table(result, "checks")[c("estimator", "value", "at_least", "passed")]
#' @name mse_conditions
NULL

signal_error <- function(class, message, ...) {
  stop(errorCondition(message, ..., class = c(class, "mse_error")))
}

input_error <- function(...) {
  signal_error("mse_input_error", paste0(...))
}

program_error <- function(...) {
  signal_error("mse_program_error", paste0(...))
}

# Signals the warnings of a finished command, and then its error if it has one.
signal_outcome <- function(outcome, result = NULL) {
  lines <- outcome$stderr
  is_error <- cumsum(grepl("^(error|failed): ", lines)) > 0
  is_warning <- startsWith(lines, "warning: ") & !is_error
  for (text in sub("^warning: ", "", lines[is_warning])) {
    warning(warningCondition(text, subject = sub(": .*", "", text), class = "mse_warning"))
  }
  other <- lines[!is_error & !is_warning]
  status <- outcome$status
  if (identical(status, 0L)) {
    if (length(other) > 0) message(paste(other, collapse = "\n"))
    return(invisible())
  }
  if (any(is_error)) {
    text <- sub("^(error|failed): ", "", paste(lines[is_error], collapse = "\n"))
    class <- if (status %in% 1:2) c("mse_check_error", "mse_input_error")[status] else "mse_run_error"
  } else {
    cause <- if (isTRUE(status < 0)) paste("signal", -status) else paste("exit status", status)
    text <- paste0("The mse program stopped unexpectedly, with ", cause, ".")
    class <- "mse_run_error"
  }
  signal_error(class, trimws(paste(c(text, other), collapse = "\n"), "right"), result = result)
}
