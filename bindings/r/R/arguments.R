# Checks of the functions' arguments, and their conversion to the program's options.

is_string <- function(x) {
  is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x)
}

check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) input_error("`", name, "` must be TRUE or FALSE.")
  x
}

# Returns an absolute path, which stays valid if the working folder changes.
absolute_path <- function(path, name) {
  if (!is_string(path)) input_error("`", name, "` must be one path.")
  path <- path.expand(as_system_text(path))
  if (!grepl(if (is_windows()) "^([A-Za-z]:|[/\\\\])" else "^/", path, useBytes = TRUE)) {
    path <- file.path(getwd(), path)
  }
  path
}

# Returns the path of a result that is given as an object or as a path.
result_path <- function(result, name = "result") {
  if (inherits(result, "mse_result")) {
    return(result$path)
  }
  if (!is_string(result)) input_error("`", name, "` must be a result, or the path of a result.")
  absolute_path(result, name)
}

# Returns a new folder that lasts for the R session.
session_folder <- function() {
  folder <- tempfile("mse-", tmpdir = tempdir(check = TRUE))
  dir.create(folder)
  folder
}

option_name <- function(name) {
  paste0("--", chartr("_", "-", name))
}

flag_option <- function(name, value) {
  if (check_flag(value, name)) option_name(name)
}

# The value follows an equals sign, so that the program does not take a leading hyphen for another option.
text_option <- function(name, value) {
  if (is.null(value)) {
    return(NULL)
  }
  if (is.factor(value) || inherits(value, "Date")) value <- as.character(value)
  if (!is_string(value)) input_error("`", name, "` must be one string.")
  paste0(option_name(name), "=", as_utf8(value))
}

number_option <- function(name, value) {
  if (is.null(value)) {
    return(NULL)
  }
  if (!is.numeric(value) || length(value) != 1 || !is.finite(value)) {
    input_error("`", name, "` must be one number.")
  }
  paste0(option_name(name), "=", format_numbers(value))
}

path_option <- function(name, path) {
  if (!is.null(path)) paste0(option_name(name), "=", absolute_path(path, name))
}

has_all_names <- function(x) {
  !is.null(names(x)) && !anyNA(names(x)) && all(nzchar(names(x)))
}
