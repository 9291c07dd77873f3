# Starts another R process that calls mse_run() with `arguments`, sends it SIGINT once `is_ready()`, and
# expects every process that it started to end promptly while R itself carries on.
expect_clean_interrupt <- function(arguments, is_ready) {
  saved <- withr::local_tempfile()
  saveRDS(arguments, saved)
  code <- paste(
    "tryCatch(do.call(fishmse::mse_run, readRDS(commandArgs(TRUE))), interrupt = function(i) cat('stopped\\n'))",
    "flush(stdout())", "Sys.sleep(60)",
    sep = "; "
  )
  session <- processx::process$new(
    file.path(R.home("bin"), "Rscript"), c("-e", code, saved),
    stdout = "|", env = c("current", R_TESTS = "", TMPDIR = withr::local_tempdir())
  )
  on.exit(session$kill_tree(), add = TRUE, after = FALSE)
  deadline <- Sys.time() + 30
  while (!is_ready() && session$is_alive() && Sys.time() < deadline) Sys.sleep(0.02)
  testthat::expect_true(is_ready())
  children <- ps::ps_children(session$as_ps_handle(), recursive = TRUE)
  testthat::expect_gt(length(children), 0)

  session$signal(tools::SIGINT)
  session$poll_io(5000)
  testthat::expect_identical(session$read_output_lines(), "stopped")
  is_running <- function(child) tryCatch(ps::ps_status(child) != "zombie", no_such_process = function(e) FALSE)
  deadline <- Sys.time() + 2
  while (any(vapply(children, is_running, NA)) && Sys.time() < deadline) Sys.sleep(0.02)
  testthat::expect_false(any(vapply(children, is_running, NA)))
  testthat::expect_true(session$is_alive())
}

skip_unless_interruptible <- function() {
  testthat::skip_on_os("windows")
  testthat::skip_if_not_installed("ps")
  testthat::skip_if(length(find.package("fishmse", .libPaths(), quiet = TRUE)) == 0, "fishmse is not installed.")
}

test_that("an interrupt ends a busy program", {
  skip_without_program()
  skip_unless_interruptible()
  folder <- withr::local_tempdir()
  arguments <- list(
    small_scenario(),
    set = list(simulation.replicates = 2e6, simulation.years = 1000, output.detail = "summary"),
    out = file.path(folder, "out"), threads = 1
  )
  expect_clean_interrupt(arguments, function() dir.exists(file.path(folder, ".out.mse-partial")))
})

test_that("an interrupt ends a rule's script, and another session can resume the run", {
  skip_without_program()
  skip_unless_interruptible()
  folder <- withr::local_tempdir()
  withr::local_envvar(FISHMSE_TEST_FOLDER = folder)
  # The script logs each request. It hangs at the 200th, by when some chunks of work have been saved.
  script <- withr::local_tempfile(lines = r"(
    cd "$FISHMSE_TEST_FOLDER"
    while read -r request; do
      count=$((count + 1))
      echo >> requests
      if [ $count = 200 ] && [ ! -e hung ]; then touch hung; sleep 600; fi
      id=${request#*\"id\":}
      echo "{\"id\":${id%%[!0-9]*},\"tac\":8000}"
    done
  )")
  scenario <- small_scenario(NULL)
  scenario$procedures$fixed$rule <- list(kind = "command", script = script, program = "sh")
  scenario$simulation$replicates <- 64
  arguments <- list(scenario, data = read.csv(swordfish_file()), threads = 1, allow_commands = TRUE)
  out <- file.path(folder, "out")
  expect_clean_interrupt(c(arguments, out = out), function() file.exists(file.path(folder, "hung")))

  count_requests <- function(...) {
    unlink(file.path(folder, "requests"))
    result <- quietly(do.call(mse_run, c(arguments, list(...))))
    list(tables = table_hashes(result), requests = length(readLines(file.path(folder, "requests"))))
  }
  resumed <- count_requests(out = out, resume = TRUE)
  whole <- count_requests()
  expect_identical(resumed$tables, whole$tables)
  expect_lt(resumed$requests, whole$requests)
})
