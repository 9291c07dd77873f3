#' Scenarios and settings as lists
#'
#' A scenario can be a named list with the keys of a scenario file, and `set` takes the same kinds of value.
#' The program's manual describes every key. A relative path in a list is relative to the working folder.
#'
#' | In R | In the scenario |
#' |---|---|
#' | A named list or a named vector | A table |
#' | `list()` | An empty table, as in `indices = list(cpue = list())` |
#' | One number, string, factor level or logical value | That value. Numbers are passed exactly |
#' | A longer vector, or a list without names | An array |
#' | `list(0.5)` or `I(0.5)` | An array with one element |
#' | A matrix | An array of its rows |
#' | A data frame | A file with its columns. `NA` is a missing value, and row names are not used |
#' | `NULL` | The key is left out. In `set` it is an error, because `set` cannot remove a key |
#' | `NA` | An error |
#'
#' In a scenario, as in the arguments of [mse_run()], `data = frame` is short for `data = list(file = frame)`.
#'
#' The names of `set` are dotted keys, such as `simulation.replicates`. Put double quotes around a part that
#' itself holds a dot: `'sweep."simulation.years"'`. The names in a scenario are never split at dots.
#'
#' To sweep over data frames, give them in a list without names: `sweep = list(data.file = list(low, high))`.
#'
#' To replace a data frame in a scenario, assign it, as in `scenario$data$file <- frame`. [utils::modifyList()]
#' would merge the two data frames, and keep the old columns and the old number of rows.
#'
#' The result's `inputs` folder keeps each data frame as a CSV file that is named after its key. In a message
#' about that file, line 2 is the first row of the data frame.
#'
#' @examplesIf !is.null(mse_program(required = FALSE))
#' folder <- dirname(mse_example("swordfish"))
#' stock <- read.csv(file.path(folder, "data", "swordfish.csv"))
#' scenario <- list(
#'   data = list(file = stock, indices = list(cpue = list())),
#'   estimators = list(fox = list(model = "production", shape = "fox"))
#' )
#' subset(mse_table(mse_run(scenario), "estimates"), quantity == "msy")
#' @name mse_scenario
NULL

# Splits a dotted key into its parts. Unlike in TOML, a part needs quotes only if it holds a dot or a quote.
split_key <- function(key) {
  key <- as_utf8(key)
  parts <- regmatches(key, gregexpr("\"[^\"]+\"|'[^']+'|[^.\"']+", key))[[1]]
  if (paste(parts, collapse = ".") != key) {
    input_error("`", key, "` in `set` is not a dotted key. Write it as in `simulation.replicates`.")
  }
  sub("^[\"'](.*)[\"']$", "\\1", parts)
}

set_options <- function(set, folder) {
  if (length(set) == 0) {
    return(NULL)
  }
  if (!is.vector(set) || !has_all_names(set)) {
    input_error("`set` must be a named list, such as list(simulation.replicates = 100).")
  }
  keys <- lapply(names(set), split_key)
  if (anyDuplicated(keys)) value_error(keys[[anyDuplicated(keys)]], "is set twice. Set it once.")
  option <- function(i) paste0("--set=", toml_key(keys[[i]]), "=", toml_value(set[[i]], keys[[i]], folder))
  vapply(seq_along(set), option, "")
}

data_option <- function(data, set, folder) {
  if (is.null(data)) {
    return(NULL)
  }
  if ("data.file" %in% names(set) || "file" %in% names(as.list(set)[["data"]])) {
    input_error("`data` and `set` both give `data.file`. Give it once.")
  }
  if (!is.data.frame(data)) {
    if (!is_string(data)) {
      input_error(
        "`data` must be a data frame, or the path of a file. Give any other table in `set`, as in ",
        "list(data.indices.cpue.file = frame)."
      )
    }
    data <- absolute_path(data, "data")
  }
  set_options(list(data.file = data), folder)
}

# Returns the program's arguments for a scenario, and the file to give it as standard input, if there is one.
# The files are written in `folder`.
scenario_input <- function(scenario, data, set, folder) {
  options <- c(data_option(data, set, folder), set_options(set, folder))
  if (inherits(scenario, "mse_result") || is_string(scenario)) {
    return(list(arguments = c(result_path(scenario, "scenario"), options)))
  }
  if (!is.list(scenario) || is.data.frame(scenario) || length(scenario) == 0) {
    input_error("`scenario` must be a path, a named list or a result. mse_init() drafts one from data.")
  }
  if (is.data.frame(scenario[["data"]])) scenario$data <- list(file = scenario$data)
  stdin <- file.path(folder, "scenario.toml")
  write_utf8(toml_document(scenario, folder), stdin)
  list(arguments = c("-", options), stdin = stdin)
}

# Runs a command that takes a scenario, and returns its outcome.
run_on_scenario <- function(command, scenario, data, set, options, progress) {
  # A sweep labels a file with the name of its folder too, unless that name is "inputs". A random name would
  # make the labels differ between runs.
  folder <- file.path(session_folder(), "inputs")
  on.exit(unlink(dirname(folder), recursive = TRUE))
  dir.create(folder)
  input <- scenario_input(scenario, data, set, folder)
  run_program(c(command, input$arguments, options), stdin = input$stdin, progress = progress)
}
