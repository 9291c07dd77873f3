oldest_version <- "0.2.0"

# Remembers the last program whose version was accepted, so that it is not asked again for every command.
accepted_program <- new.env(parent = emptyenv())

#' Find the mse program
#'
#' Returns the path of the program that the other functions run, after checking that its version is recent
#' enough.
#'
#' The option `fishmse.program` names the program, or else the environment variable `FISHMSE_PROGRAM` does.
#' If neither is set, the first suitable program in these places is used:
#'
#' 1. The package's own folder, under `tools::R_user_dir("fishmse")`, where [mse_install()] puts it.
#' 2. The `PATH`.
#' 3. `~/.cargo/bin`.
#'
#' @param required If `FALSE`, return `NULL` when the search finds no suitable program. An option or a
#'   variable that names an unsuitable program is always an error.
#' @return The program's path.
#' @examples
#' mse_program(required = FALSE)
#' @export
mse_program <- function(required = TRUE) {
  check_flag(required, "required")
  chosen <- chosen_program()
  if (!is.null(chosen)) {
    problem <- program_problem(chosen$path)
    if (!is.null(problem)) {
      program_error("The ", chosen$by, " names ", chosen$path, ", which ", problem, ". Correct or unset it.")
    }
    return(chosen$path)
  }
  candidates <- c(file.path(own_folder(), executable("mse")), find_executable("mse"))
  rejected <- character()
  for (path in candidates[file.exists(candidates)]) {
    problem <- program_problem(path)
    if (is.null(problem)) {
      return(path)
    }
    rejected <- c(rejected, paste0(path, " ", problem, ".\n"))
  }
  if (required) {
    program_error(
      "The mse program, version ", oldest_version, " or later, was not found.\n",
      paste(rejected, collapse = ""),
      "Install it with mse_install(from), where `from` is a fishmse wheel file, a copy of the program, or\n",
      "the folder or git URL of its source. Or give its path in options(fishmse.program = )."
    )
  }
  NULL
}

# Returns the path that the user has set and the name of the setting, or NULL.
chosen_program <- function() {
  option <- getOption("fishmse.program")
  variable <- Sys.getenv("FISHMSE_PROGRAM")
  if (!is.null(option)) {
    list(path = absolute_path(option, "fishmse.program"), by = "option fishmse.program")
  } else if (nzchar(variable)) {
    list(path = absolute_path(variable, "FISHMSE_PROGRAM"), by = "environment variable FISHMSE_PROGRAM")
  }
}

own_folder <- function() {
  file.path(tools::R_user_dir("fishmse"), "bin")
}

executable <- function(name) {
  if (is_windows()) paste0(name, ".exe") else name
}

# Returns the copies of a program on the PATH, and then in Cargo's folder, which RStudio's PATH often lacks.
find_executable <- function(name) {
  # On Windows, R expands ~ to the Documents folder.
  home <- if (is_windows()) Sys.getenv("USERPROFILE") else path.expand("~")
  folders <- c(strsplit(Sys.getenv("PATH"), .Platform$path.sep)[[1]], file.path(home, ".cargo", "bin"))
  paths <- file.path(folders[nzchar(folders)], executable(name))
  unique(vapply(paths[utils::file_test("-f", paths)], absolute_path, "", name, USE.NAMES = FALSE))
}

# Returns the reason why the program at `path` cannot be used, or NULL if it can.
program_problem <- function(path) {
  if (!utils::file_test("-f", path)) {
    return("is not a file")
  }
  identity <- list(path, file.mtime(path), file.size(path))
  if (identical(accepted_program$last, identity)) {
    return(NULL)
  }
  output <- tempfile("mse-", tmpdir = tempdir(check = TRUE))
  on.exit(unlink(output))
  outcome <- tryCatch(run_process(path, "--version", stdout = output), error = function(error) NULL)
  if (!identical(outcome$status, 0L)) {
    return(paste0("does not run on this computer", if (length(outcome$stderr) > 0) {
      paste0(" (", outcome$stderr[1], ")")
    }))
  }
  line <- read_utf8(output)[1]
  pattern <- "^mse ([0-9]+[.][0-9]+[.][0-9]+).*"
  if (!grepl(pattern, line, useBytes = TRUE)) {
    return("is not the mse program")
  }
  version <- sub(pattern, "\\1", line)
  if (numeric_version(version) < oldest_version) {
    return(paste0("is version ", version, ", but this package needs ", oldest_version, " or later"))
  }
  accepted_program$last <- identity
  NULL
}
