#' Install the mse program
#'
#' Installs the program in the package's own folder, under `tools::R_user_dir("fishmse")`, where
#' [mse_program()] finds it. An earlier copy is replaced only if the new program runs and is recent enough.
#' To uninstall the program, delete that folder.
#'
#' @param from One of these:
#'   * A wheel (`.whl`) of the Python package `fishmse` for this kind of computer. The wheel contains the
#'     program, so neither Rust nor Python is needed.
#'   * A copy of the program.
#'   * The folder or the git URL of the program's source. Rust's `cargo` builds it, which takes a few minutes.
#' @return The installed program's path, invisibly.
#' @examples
#' \dontrun{
#' mse_install(file.choose()) # Choose a wheel, or a copy of the program.
#' mse_install("~/source/mse")
#' }
#' @export
mse_install <- function(from) {
  if (missing(from) || !is_string(from)) {
    input_error("`from` must name a fishmse wheel, a copy of the program, or its source folder or git URL.")
  }
  # The new program is prepared beside its final place, so that one rename installs it.
  staging <- tempfile("new-", tmpdir = own_folder())
  if (!dir.create(staging, recursive = TRUE, showWarnings = FALSE)) {
    program_error("The folder ", own_folder(), " cannot be written. Set R_USER_DATA_DIR to another folder.")
  }
  on.exit(unlink(staging, recursive = TRUE))
  program <- stage_program(from, staging)
  Sys.chmod(program, "755")
  problem <- program_problem(program)
  if (!is.null(problem)) program_error("Nothing was installed: the file from ", from, " ", problem, ".")
  target <- file.path(own_folder(), executable("mse"))
  if (!suppressWarnings(file.rename(program, target))) {
    program_error(target, " could not be replaced. Wait for any run that uses it to end, and try again.")
  }
  message("Installed ", target, ".")
  chosen <- chosen_program()
  if (!is.null(chosen)) message("The ", chosen$by, " is set, so ", chosen$path, " is still used.")
  invisible(target)
}

# Puts the program in the folder `staging`, and returns its path.
stage_program <- function(from, staging) {
  is_wheel <- grepl("[.]whl$", from, ignore.case = TRUE)
  if (grepl("^[a-z+]{2,}://", from)) {
    if (is_wheel) input_error("`from` is the URL of a wheel. Download the wheel, and give its path.")
    return(build_with_cargo(c("--git", from, "mse"), staging))
  }
  path <- absolute_path(from, "from")
  if (!file.exists(path)) {
    input_error("There is no file or folder ", path, ". A git URL starts with https://, ssh:// or file://.")
  }
  if (dir.exists(path)) {
    if (!file.exists(file.path(path, "Cargo.toml"))) {
      input_error(path, " has no Cargo.toml. Give the top folder of the program's source.")
    }
    return(build_with_cargo(c("--path", path), staging))
  }
  if (is_wheel) {
    return(extract_from_wheel(path, staging))
  }
  program <- file.path(staging, executable("mse"))
  if (!file.copy(path, program)) program_error(path, " could not be copied to ", own_folder(), ".")
  program
}

extract_from_wheel <- function(wheel, staging) {
  entries <- tryCatch(utils::unzip(wheel, list = TRUE)$Name, error = function(error) {
    input_error(wheel, " is not a complete wheel. Copy or download it again.")
  })
  entry <- entries[grepl("^[^/]+[.]data/scripts/[^/]+$", entries) & basename(entries) == executable("mse")]
  if (length(entry) != 1) {
    input_error(wheel, " does not contain ", executable("mse"), ". Give the fishmse wheel for this system.")
  }
  tryCatch(utils::unzip(wheel, entry, junkpaths = TRUE, exdir = staging), warning = function(warning) {
    program_error(wheel, " could not be unpacked: ", conditionMessage(warning), ".")
  })
  file.path(staging, executable("mse"))
}

build_with_cargo <- function(source, staging) {
  cargo <- find_executable("cargo")
  if (length(cargo) == 0) {
    program_error("Building mse needs Rust's cargo, which was not found. Install Rust, or give a wheel file.")
  }
  show <- function(lines) {
    # Cargo advises adding the staging folder to the PATH, which does not apply here.
    for (line in lines[!grepl("be sure to add .* to your PATH", lines)]) message(line)
    lines
  }
  # A new build folder leaves the source untouched, and cannot supply a program that was built from other code.
  folders <- c("--root", staging, "--target-dir", file.path(staging, "target"))
  arguments <- c("install", "--locked", "--bin", "mse", folders, source)
  outcome <- run_process(cargo[1], arguments, on_lines = show)
  if (!identical(outcome$status, 0L)) {
    program_error("cargo could not build mse:\n", paste(utils::tail(outcome$stderr, 10), collapse = "\n"))
  }
  file.path(staging, "bin", executable("mse"))
}
