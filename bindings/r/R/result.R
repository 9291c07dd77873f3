#' Read a result
#'
#' `mse_tables()` lists the tables of a result, and `mse_table()` reads one. `mse_report()` gives the path of
#' the HTML report. `mse_open()` opens a result from an earlier session, or from the command line.
#'
#' A result is a list of class `mse_result`. Its `path` is the folder or archive, which the tables are read
#' from when you ask for them. Its `summary` holds the lines that the program printed, which printing the
#' result shows. A result from `mse_open()` has no summary.
#'
#' The program checks a table's hash before it is read, so a table that has been edited is refused. Tables can
#' be stored as CSV or Parquet, and no other package is needed for either.
#'
#' @param result A result, or the path of a result folder or archive.
#' @param name The name of a table, such as `"performance"` or `"trajectories"`.
#' @param path The path of a result folder or archive.
#' @return `mse_table()` returns a data frame. Its numbers are exactly those that the program calculated, and
#'   a cell that does not apply is `NA`. A column of whole numbers is an integer vector, unless a value is too
#'   large for R's integers.
#'
#'   `mse_tables()` returns the names of the tables, `mse_report()` a path, and `mse_open()` a result.
#' @examplesIf !is.null(mse_program(required = FALSE))
#' result <- mse_run(mse_example("hake-effort"))
#' mse_tables(result)
#' head(mse_table(result, "estimates"))
#' if (interactive()) browseURL(mse_report(result))
#'
#' mse_open(result$path)
#' @export
mse_table <- function(result, name) {
  path <- result_path(result)
  types <- column_types(path)
  if (missing(name) || !is_string(name) || !name %in% names(types)) {
    input_error("`name` must be one of the result's tables: ", toString(names(types)), ".")
  }
  csv <- tempfile("mse-", fileext = ".csv")
  on.exit(unlink(csv))
  signal_outcome(run_program(c("table", path, name), stdout = csv))
  read_table(csv, unlist(types[[name]]))
}

#' @rdname mse_table
#' @export
mse_tables <- function(result) {
  as.character(names(column_types(result_path(result))))
}

#' @rdname mse_table
#' @export
mse_report <- function(result) {
  path <- result_path(result)
  report <- file.path(path, "report.html")
  if (!file.exists(report)) {
    report <- file.path(session_folder(), "report.html")
    signal_outcome(run_program(c("report", path, path_option("out", report))))
  }
  report
}

#' @rdname mse_table
#' @export
mse_open <- function(path) {
  path <- result_path(path, "path")
  # The program refuses a path that holds no result.
  column_types(path)
  new_result(path)
}

#' @export
print.mse_result <- function(x, ...) {
  writeLines(if (is.null(x$summary)) paste("The result in", x$path) else x$summary)
  writeLines(strwrap(paste0("Tables for mse_table(): ", toString(mse_tables(x)), "."), exdent = 2))
  invisible(x)
}

new_result <- function(path, summary = NULL) {
  structure(list(path = path, summary = summary), class = "mse_result")
}

# Returns the type of each column of each table.
column_types <- function(path) {
  run_for_json(c("table", path))
}
