# Runs child processes, and ends them if R is interrupted.

# Some versions of processx draw from R's random number generator to label a process. The caller's state is
# put aside, so that the label is unique and the caller's later draws are not changed.
start_process <- function(command, arguments, ...) {
  seed <- globalenv()[[".Random.seed"]]
  if (!is.null(seed)) {
    rm(".Random.seed", envir = globalenv())
    on.exit(assign(".Random.seed", seed, envir = globalenv())) # nolint: object_name_linter.
  }
  processx::process$new(
    as_system_text(command), as_system_text(arguments), ...,
    encoding = "UTF-8", windows_hide_window = TRUE
  )
}

# SIGTERM lets the program delete its temporary files. Anything that is left after two seconds is killed.
end_process <- function(process) {
  if (process$is_alive()) {
    if (!is_windows()) {
      process$signal(tools::SIGTERM)
      process$wait(2000)
    }
    process$kill_tree()
    process$wait(2000)
  }
}

# Runs a command to its end, and returns its exit status and the lines of its standard error. `on_lines` is
# given those lines as they arrive, and returns the ones to keep.
run_process <- function(command, arguments, stdin = NULL, stdout = NULL, on_lines = identity) {
  process <- NULL
  on.exit(if (!is.null(process)) suspendInterrupts(end_process(process)))
  suspendInterrupts({
    process <- start_process(command, arguments, stdin = stdin, stdout = stdout, stderr = "|")
  })
  kept <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    kept <- c(kept, on_lines(process$read_error_lines()))
  }
  process$wait()
  close(process$get_error_connection())
  list(status = process$get_exit_status(), stderr = kept)
}

# Runs the mse program, and returns its exit status and the lines of its standard error. Its standard output
# is written to the file `stdout` if that is given, and is otherwise returned as lines too.
run_program <- function(arguments, stdin = NULL, stdout = NULL, progress = FALSE) {
  force(arguments)
  bar <- progress_bar()
  on.exit(bar$clear())
  output <- stdout
  if (is.null(stdout)) {
    output <- tempfile("mse-", tmpdir = tempdir(check = TRUE))
    on.exit(unlink(output), add = TRUE)
  }
  if (check_flag(progress, "progress")) arguments <- c(arguments, "--progress=json")
  outcome <- run_process(mse_program(), arguments, stdin, output, bar$update)
  if (is.null(stdout)) outcome$stdout <- read_utf8(output)
  outcome
}

# Runs the mse program, signals its conditions, and returns its parsed JSON summary.
run_for_json <- function(arguments) {
  outcome <- run_program(c(arguments, "--json"))
  signal_outcome(outcome)
  parse_summary(outcome)
}

parse_summary <- function(outcome) {
  jsonlite::parse_json(paste(outcome$stdout, collapse = "\n"), simplifyVector = TRUE)
}
