#' Write an example scenario
#'
#' Writes one of the scenarios that come with the program, and its data. No file of yours is overwritten.
#'
#' @param name The example's name, such as `"swordfish"`, `"swordfish-sweep"`, `"swordfish-tuning"` or
#'   `"sam"`. The error for an unknown name lists them all.
#' @param folder The folder to write in. The default is a new temporary folder.
#' @return The path of the scenario file.
#' @examplesIf !is.null(mse_program(required = FALSE))
#' scenario <- mse_example("swordfish")
#' writeLines(head(readLines(scenario), 20))
#' @export
mse_example <- function(name = "swordfish", folder = NULL) {
  if (!is_string(name)) input_error("`name` must be one string, such as \"swordfish\".")
  folder <- if (is.null(folder)) session_folder() else absolute_path(folder, "folder")
  path <- file.path(folder, paste0(name, ".toml"))
  signal_outcome(run_program(c("init", text_option("example", name), path_option("out", path))))
  path
}

#' Draft a scenario for your data
#'
#' Writes a first scenario, and reports the role that it gave to each file and column. Every value that does
#' not come from the data is marked `ASSUMED` in the file, and a run warns of those assumptions until you
#' settle them. No file of yours is overwritten.
#'
#' @param data A data frame, such as one with the columns `year`, `catch` and `cpue`. It can also be a named
#'   list of data frames, such as `list(catch = , cpue = )`, or the paths of files or folders. Data frames are
#'   saved as CSV files beside the scenario, and the names in a list become the names of the files.
#' @param model The estimator to draft: `"production"`, `"spict"`, `"jabba"`, `"vpa"` or `"sam"`. The default
#'   is a VPA if there is a catch at age, and otherwise a production model.
#' @param out The scenario file to write, which must end in `.toml`. The default is in a new temporary folder.
#' @param role The roles of columns or files whose names do not show them, such as `c(LL = "index")`.
#' @param where The rows to keep, as values by column, such as `list(stock = "north")`.
#' @param years,ages The first and last year, and the first and last age, to use.
#' @param set A named list of keys that say how to read the tables, such as `list(data.missing = I(-99))`.
#' @return The path of the scenario file.
#' @examplesIf !is.null(mse_program(required = FALSE))
#' folder <- dirname(mse_example("swordfish"))
#' stock <- read.csv(file.path(folder, "data", "swordfish.csv"))
#' scenario <- mse_init(stock, model = "jabba")
#' writeLines(head(readLines(scenario), 30))
#' @export
mse_init <- function(data, model = NULL, out = NULL, role = NULL, where = NULL, years = NULL, ages = NULL,
                     set = NULL) {
  out <- if (is.null(out)) file.path(session_folder(), "stock.toml") else absolute_path(out, "out")
  if (!endsWith(out, ".toml")) input_error("`out` must be a file name that ends in .toml.")
  options <- c(
    path_option("out", out), text_option("model", model), pair_options("role", role),
    pair_options("where", where), range_option("years", years), range_option("ages", ages),
    set_options(set, tempdir())
  )
  if (is.character(data) && length(data) > 0) {
    paths <- vapply(data, absolute_path, "", "data", USE.NAMES = FALSE)
  } else {
    files <- frame_files(data, out)
    paths <- names(files)
    is_new <- !file.exists(paths)
    had_scenario <- file.exists(out)
    # The new files are kept only if a new scenario refers to them, or if the same scenario was drafted again.
    is_drafted <- FALSE
    on.exit(if (!is_drafted && (had_scenario || !file.exists(out))) unlink(paths[is_new]))
    dir.create(dirname(out), recursive = TRUE, showWarnings = FALSE)
    tryCatch(suppressWarnings(Map(write_utf8, files[is_new], paths[is_new])), error = function(error) {
      input_error("The data cannot be written in ", dirname(out), ". Give `out` in another folder.")
    })
  }
  outcome <- run_program(c("init", paths, options))
  is_drafted <- identical(outcome$status, 0L)
  signal_outcome(outcome)
  message(paste(outcome$stdout, collapse = "\n"))
  out
}

# Returns the CSV lines of each data frame, named by the path beside the scenario `out` that they belong in.
frame_files <- function(data, out) {
  if (is.data.frame(data)) data <- `names<-`(list(data), sub("[.]toml$", "", basename(out)))
  if (!is.list(data) || !has_all_names(data) || !all(vapply(data, is.data.frame, NA))) {
    input_error("`data` must be a data frame, a named list of data frames, or the paths of files.")
  }
  if (anyDuplicated(tolower(names(data))) || any(grepl("[/\\\\:#]", names(data)))) {
    input_error("The names in `data` become file names. Make them differ, and leave out / \\ : and #.")
  }
  files <- lapply(data, csv_lines, "data")
  names(files) <- file.path(dirname(out), paste0(as_system_text(names(data)), ".csv"))
  for (i in which(file.exists(names(files)))) {
    if (!identical(read_utf8(names(files)[i]), files[[i]])) {
      input_error(names(files)[i], " already exists with other contents. Move it, or change `out`.")
    }
  }
  files
}

pair_options <- function(name, pairs) {
  if (length(pairs) == 0) {
    return(NULL)
  }
  if (!has_all_names(pairs) || any(lengths(pairs) != 1) || anyNA(pairs)) {
    input_error("`", name, "` must be a named vector or list, with one value for each name.")
  }
  values <- vapply(as.list(pairs), function(x) if (is.numeric(x)) format_numbers(x) else as_utf8(x), "")
  paste0(option_name(name), "=", as_utf8(names(pairs)), "=", values)
}

range_option <- function(name, range) {
  if (is.null(range)) {
    return(NULL)
  }
  if (!is.numeric(range) || length(range) != 2 || anyNA(range)) {
    input_error("`", name, "` must be two numbers, as in c(first, last).")
  }
  text_option(name, paste(format_numbers(range), collapse = "-"))
}
