test_that("the program's warnings are signalled with their subjects", {
  skip_without_program()
  seen <- list()
  result <- withCallingHandlers(mse_run(small_scenario()), mse_warning = function(warning) {
    seen[[length(seen) + 1]] <<- warning
    invokeRestart("muffleWarning")
  })
  stored <- mse_table(result, "warnings")
  expect_identical(vapply(seen, function(warning) warning$subject, ""), stored$subject)
  expect_identical(vapply(seen, conditionMessage, ""), paste0(stored$subject, ": ", stored$message))
})

test_that("bad input has the program's whole message", {
  skip_without_program()
  scenario <- mse_example("swordfish")
  error <- expect_error(mse_run(scenario, set = list(simulation.replicats = 3)), class = "mse_input_error")
  direct <- processx::run(
    mse_program(), c("run", scenario, "--set=simulation.replicats=3"),
    error_on_status = FALSE
  )
  expect_identical(paste0("error: ", conditionMessage(error), "\n"), direct$stderr)
})

test_that("a failed check carries the result, and bad input does not carry an earlier one", {
  skip_without_program()
  out <- withr::local_tempdir()
  run <- function(set) quietly(mse_run(small_scenario(), set = set, out = out))
  error <- expect_error(run(list(checks.big = list(estimate = "msy", at_least = 1e9))), class = "mse_check_error")
  expect_false(mse_table(error$result, "checks")$passed)
  expect_null(expect_error(run(list(seed = "x")), class = "mse_input_error")$result)
})

test_that("a failed verification carries the result", {
  skip_without_program()
  result <- quietly(mse_run(small_scenario()))
  cat("\n", file = file.path(result$path, "estimates.csv"), append = TRUE)
  error <- expect_error(mse_verify(result), "estimates.csv", class = "mse_check_error")
  expect_identical(error$result$path, result$path)
})

test_that("other failures are run errors", {
  skip_without_program()
  skip_on_os("windows")
  script <- withr::local_tempfile(lines = "exit 1")
  scenario <- small_scenario()
  scenario$procedures$fixed$rule <- list(kind = "command", script = script, program = "sh")
  expect_error(quietly(mse_run(scenario)), "allow-commands", class = "mse_input_error")
  expect_error(quietly(mse_run(scenario, allow_commands = TRUE)), "without an answer", class = "mse_run_error")
  expect_error(signal_outcome(list(status = -9L, stderr = character())), "signal 9", class = "mse_run_error")
})

test_that("a sweep with a failed case carries the other cases", {
  skip_without_program()
  skip_on_os("windows")
  scenario <- small_scenario()
  failing <- list(kind = "command", script = withr::local_tempfile(lines = "exit 1"), program = "sh")
  scenario$sweep <- list(procedures.fixed.rule = list(list(kind = "expression", tac = "level"), failing))
  error <- expect_error(quietly(mse_sweep(scenario, allow_commands = TRUE)), class = "mse_run_error")
  expect_identical(mse_table(error$result, "cases")$finished, c(TRUE, FALSE))
})

test_that("bad arguments are refused before the program starts", {
  refuses <- function(code, message) expect_error(code, message, class = "mse_input_error")
  refuses(mse_run(data.frame(year = 1)), "mse_init")
  refuses(mse_run("a.toml", resume = TRUE), "needs `out`")
  refuses(mse_run("a.toml", threads = "2"), "`threads` must be one number")
  refuses(mse_run("a.toml", allow_commands = NA), "TRUE or FALSE")
  refuses(mse_run("a.toml", data = matrix(1:4, 2)), "`data` must be a data frame")
  refuses(mse_run("a.toml", data = "b.csv", set = list(data.file = "c.csv")), "both give")
  refuses(mse_table(list(), "fits"), "`result` must be a result")
})
