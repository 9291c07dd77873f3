test_that("a draft keeps its data frame beside it, so that the folder can be moved", {
  skip_without_program()
  folder <- withr::local_tempdir()
  out <- file.path(folder, "first", "stock.toml")
  expect_message(
    suppressWarnings(mse_init(read.csv(swordfish_file()), model = "jabba", out = out), "mse_warning"),
    "the index `cpue`"
  )
  file.rename(dirname(out), file.path(folder, "second"))
  expect_match(quietly(mse_check(file.path(folder, "second", "stock.toml")))$steps, "fit jabba", all = FALSE)
})

test_that("a draft takes files, several data frames, roles, rows and years", {
  skip_without_program()
  first_step <- function(...) quietly(mse_check(mse_init(...)))$steps[1]
  frame <- read.csv(swordfish_file())
  expected <- first_step(swordfish_file())
  expect_match(expected, "1950 to 1998, 32 values of cpue")
  expect_identical(first_step(list(catch = frame[1:2], cpue = frame[c(1, 3)])), expected)
  stocks <- data.frame(year = frame$year, catch = frame$catch, LL = frame$cpue, stock = rep(1:2, each = 49))
  expect_match(
    first_step(stocks, role = c(LL = "index"), where = list(stock = 2), years = c(1955, 1998)),
    "1955 to 1998, 32 values of ll"
  )
  frame$cpue[is.na(frame$cpue)] <- 99999
  expect_identical(first_step(frame, set = list(data.missing = I(99999))), expected)
})

test_that("a draft overwrites nothing, and a refused draft leaves nothing", {
  skip_without_program()
  folder <- withr::local_tempdir()
  out <- file.path(folder, "stock.toml")
  expect_error(mse_init(data.frame(a = "x"), out = out), class = "mse_input_error")
  expect_identical(list.files(folder), character())

  frame <- read.csv(swordfish_file())
  quietly(mse_init(frame, out = out))
  hashes <- tools::md5sum(list.files(folder, full.names = TRUE))
  expect_identical(quietly(mse_init(frame, out = out)), out)
  expect_error(mse_init(frame[-1, ], out = out), "already exists", class = "mse_input_error")
  expect_error(mse_init(list(other = frame), out = out), "already there", class = "mse_input_error")
  expect_error(mse_init(frame, out = file.path(out, "a.toml")), "cannot be written", class = "mse_input_error")
  expect_identical(tools::md5sum(list.files(folder, full.names = TRUE)), hashes)
})

test_that("an unknown example is refused with the list of examples", {
  skip_without_program()
  expect_error(mse_example("shark"), "swordfish-sweep", class = "mse_input_error")
})
