#' Archive or verify a result
#'
#' `mse_archive()` packs a result as one zip file, with RO-Crate metadata. A valid RO-Crate needs a licence
#' and a date. `mse_verify()` checks a result's hashes, runs its scenario again, and compares the tables.
#'
#' @inheritParams mse_table
#' @inheritParams mse_run
#' @param out The zip file. The default is the result's folder with `.zip` added, so give a path to keep the
#'   archive of a temporary result.
#' @param authors The authors' names, as a character vector.
#' @param licence The licence of the results, such as `"CC-BY-4.0"`.
#' @param date The date of publication, as a `Date` or as `"YYYY-MM-DD"`.
#' @param tolerance The relative difference allowed in each number, if another version of the program made the
#'   result. The default is 0.001.
#' @param max_size The largest unpacked size of an archive, in MB. The default is 4,000.
#' @return `mse_archive()` returns the path of the zip file. `mse_verify()` reports its finding in a message
#'   and returns `TRUE` invisibly, or signals an error of class [`mse_check_error`][mse_conditions].
#' @examplesIf !is.null(mse_program(required = FALSE))
#' result <- mse_run(mse_example("groundfish-cohort"))
#' archive <- mse_archive(result, licence = "CC-BY-4.0", date = Sys.Date())
#' mse_verify(archive)
#' @export
mse_archive <- function(result, out = NULL, authors = NULL, licence = NULL, date = NULL) {
  summary <- run_for_json(c(
    "archive", result_path(result), path_option("out", out),
    unlist(lapply(as.character(authors), text_option, name = "author")),
    text_option("licence", licence), text_option("date", date)
  ))
  absolute_path(summary$out, "out")
}

#' @rdname mse_archive
#' @export
mse_verify <- function(result, tolerance = NULL, max_size = NULL, threads = NULL, allow_commands = FALSE,
                       progress = interactive()) {
  path <- result_path(result)
  arguments <- c(
    "verify", path, number_option("tolerance", tolerance), number_option("max_size", max_size),
    number_option("threads", threads), flag_option("allow_commands", allow_commands)
  )
  outcome <- run_program(arguments, progress = progress)
  signal_outcome(outcome, if (identical(outcome$status, 1L)) new_result(path))
  message(paste(outcome$stdout, collapse = "\n"))
  invisible(TRUE)
}
