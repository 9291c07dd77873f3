test_that("a data frame gives the same tables as its file, wherever it is given", {
  skip_without_program()
  file <- swordfish_file()
  frame <- read.csv(file)
  expected <- table_hashes(quietly(mse_run(small_scenario(file))))
  expect_gt(length(expected), 10)
  expect_identical(table_hashes(quietly(mse_run(small_scenario(frame)))), expected)
  expect_identical(table_hashes(quietly(mse_run(small_scenario(NULL), data = frame))), expected)
  short <- replace(small_scenario(), "data", list(frame))
  expect_identical(table_hashes(quietly(mse_run(short, set = list(data.indices.cpue = list())))), expected)
  separate <- list(data.file = frame[c("year", "catch")], data.indices.cpue.file = frame[c("year", "cpue")])
  expect_identical(table_hashes(quietly(mse_run(small_scenario(NULL), set = separate))), expected)
})

test_that("numbers and missing values go through the program unchanged", {
  skip_without_program()
  frame <- read.csv(swordfish_file())
  frame$cpue <- frame$cpue * pi * 1e-7
  frame$year <- factor(frame$year)
  residuals <- mse_table(quietly(mse_run(small_scenario(frame))), "residuals")
  expect_identical(residuals$observed, frame$cpue[!is.na(frame$cpue)])
  expect_identical(residuals$year, as.integer(as.character(frame$year[!is.na(frame$cpue)])))
})

test_that("a decimal point is never taken for a thousands separator", {
  skip_without_program()
  frame <- read.csv(swordfish_file())
  frame$cpue <- round(frame$cpue) + c(0, rep(0.125, nrow(frame) - 2), 0)
  result <- quietly(mse_run(small_scenario(frame)))
  expect_identical(mse_table(result, "residuals")$observed, frame$cpue[!is.na(frame$cpue)])
})

test_that("a sweep over data frames labels its cases in the same way every time", {
  skip_without_program()
  frame <- read.csv(swordfish_file())
  scenario <- small_scenario(frame)
  scenario$sweep <- list(data.file = list(frame[-1, ], frame[-(1:2), ]))
  first <- quietly(mse_sweep(scenario))
  expect_length(unique(mse_table(first, "cases")$data.file), 2)
  expect_identical(table_hashes(quietly(mse_sweep(scenario))), table_hashes(first))
})

test_that("several data frames as `data` are refused, and the message says where to give them", {
  frame <- data.frame(year = 1:3, catch = 1)
  expect_error(
    data_option(list(catch = frame, cpue = frame), NULL, tempdir()), "data.indices.cpue.file",
    class = "mse_input_error"
  )
})

test_that("a data frame that a file cannot hold is refused", {
  refuses <- function(frame, message) expect_error(csv_lines(frame, "data"), message, class = "mse_input_error")
  refuses(data.frame(year = integer()), "empty data frame")
  refuses(data.frame(year = 1:2, x = I(list(1, 2))), "column `x`")
  refuses(data.frame(year = 1:2, x = I(matrix(1:4, 2))), "column `x`")
  refuses(data.frame(fleet = c("a", "#2"), year = 1:2), "marks a comment")
})
