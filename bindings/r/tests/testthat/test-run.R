test_that("a run gives the tables of the command line, and prints its summary", {
  skip_without_program()
  withr::local_dir(withr::local_tempdir())
  scenario <- mse_example("swordfish-scripts", "example")
  set <- list(simulation.replicates = 4, procedures.python.rule.kind = "index-slope")
  set$procedures.r.rule.kind <- "index-slope"
  result <- quietly(mse_run(scenario, set = set, out = "from-r", threads = 1))
  direct <- processx::run(mse_program(), c("run", scenario, "--out=direct", paste0("--set=", names(set), "=", set)))
  expect_identical(table_hashes(result), table_hashes(mse_open("direct")))
  withr::local_dir(tempdir())
  expect_output(print(result), sub("\n.*", "", direct$stdout), fixed = TRUE)
  expect_output(print(result), "Tables for mse_table\\(\\): .*performance")
})

test_that("a relative path in a list is relative to the working folder", {
  skip_without_program()
  withr::local_dir(dirname(swordfish_file()))
  expect_match(quietly(mse_check(small_scenario("swordfish.csv")))$steps[1], "1950 to 1998")
})

test_that("a run leaves R's random numbers as they were", {
  skip_without_program()
  expected <- withr::with_seed(1, runif(2))
  withr::local_seed(1)
  quietly(mse_run(small_scenario()))
  expect_identical(runif(2), expected)
})

test_that("progress is shown only on request", {
  skip_without_program()
  run <- function(progress) {
    suppressWarnings(mse_run(small_scenario(), progress = progress), classes = "mse_warning")
  }
  shown <- capture_messages(run(TRUE))
  expect_match(shown[1], "^\r\\[[= ]{20}\\] [0-9]+/[0-9]+ .")
  expect_match(shown[length(shown)], "^\r +\r$")
  expect_length(capture_messages(run(FALSE)), 0)
})

test_that("a tuning meets its target", {
  skip_without_program()
  search <- list(
    procedure = "fixed", parameter = "parameters.level", between = c(1000, 9000),
    targets = list(mean_catch = 5000)
  )
  tuning <- mse_table(quietly(mse_tune(small_scenario(), set = list(tuning.yield = search))), "tuning")
  expect_equal(tuning$setting, 5000, tolerance = 1e-3)
})

test_that("advice uses its arguments", {
  skip_without_program()
  scenario <- small_scenario()
  scenario$procedures$half <- list(rule = list(kind = "expression", tac = "last_tac / 2"))
  result <- quietly(mse_run(scenario))
  expect_identical(mse_table(quietly(mse_advise(result, "half", last_tac = 1e5)), "advice")$tac, 5e4)
  expect_error(quietly(mse_advise(result, "half", year = 2010)), "TAC for 2010", class = "mse_input_error")

  newer <- rbind(read.csv(swordfish_file()), list(1999, 9000, 5000, 1))
  advice <- quietly(mse_advise(scenario, "half", data = newer, results = result, level = 0.5))
  circumstances <- mse_table(advice, "circumstances")
  expect_true(circumstances$is_exceptional[circumstances$kind == "index-range"])
})

test_that("a check describes the run", {
  skip_without_program()
  check <- quietly(mse_check(small_scenario(), set = list(simulation.replicates = 1e5)))
  expect_output(print(check), "100,000 replicates.*time: about [0-9.]+ s.*memory: about [0-9,]+ MB")
})

test_that("an archive can be read, verified and run again", {
  skip_without_program()
  result <- quietly(mse_run(small_scenario(read.csv(swordfish_file()))))
  zip <- mse_archive(result, authors = c("Group A", "Group B"), licence = "CC0-1.0", date = as.Date("2030-01-31"))
  metadata <- readLines(utils::unzip(zip, "ro-crate-metadata.json", exdir = withr::local_tempdir()))
  for (text in c("Group A", "Group B", "CC0-1.0", "2030-01-31")) expect_match(metadata, text, all = FALSE)
  opened <- mse_open(zip)
  expect_identical(mse_table(opened, "performance"), mse_table(result, "performance"))
  expect_identical(read_utf8(mse_report(opened)), read_utf8(mse_report(result)))
  expect_message(expect_true(mse_verify(opened)), "Verified")
  expect_identical(table_hashes(quietly(mse_run(opened))), table_hashes(result))
})
