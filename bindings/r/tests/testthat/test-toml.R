toml <- function(x) toml_value(x, "key", tempdir())

test_that("whole numbers are written as integers", {
  expect_identical(toml(c(100, 1e5, -3, 2^53)), "[100, 100000, -3, 9007199254740992]")
  expect_identical(toml(7L), "7")
})

test_that("other numbers get the digits that they need, whatever the options", {
  withr::local_options(OutDec = ",", digits = 3, scipen = -10)
  # The expected text is Python's repr() of each number.
  expect_identical(
    format_numbers(c(0.1, 0.1 + 0.2, 1 / 3, 2^-70, 2^70, .Machine$double.xmax, Inf, -Inf)),
    c(
      "0.1", "0.30000000000000004", "0.3333333333333333", "8.470329472543003e-22", "1.1805916207174113e+21",
      "1.7976931348623157e+308", "inf", "-inf"
    )
  )
})

test_that("vectors, lists and matrices become arrays and tables", {
  expect_identical(toml(list(0.5)), "[0.5]")
  expect_identical(toml(I(0.5)), "[0.5]")
  expect_identical(toml(I("a")), '["a"]')
  expect_identical(toml(character()), "[]")
  expect_identical(toml(I(list())), "[]")
  expect_identical(toml(list()), "{}")
  expect_identical(toml(c(a = TRUE, b = FALSE)), "{a = true, b = false}")
  expect_identical(toml(list(list(a = 1, b = NULL), "x")), '[{a = 1}, "x"]')
  expect_identical(toml(matrix(1:4, 2, dimnames = list(NULL, c("a", "b")))), "[[1, 3], [2, 4]]")
  expect_identical(toml(factor(c("10", "2"))), '["10", "2"]')
  expect_identical(toml(factor(c(a = "10"))), '{a = "10"}')
})

test_that("text and keys are quoted and escaped", {
  expect_identical(toml("a\"b\\c\nd\177"), '"a\\"b\\\\c\\u000Ad\\u007F"')
  expect_identical(
    toml_document(list(seed = 1, sweep = list("a.b" = 1:2), x = list("y z" = list(n = NULL))), tempdir()),
    c("seed = 1", "", "[sweep]", '"a.b" = [1, 2]', "", '[x."y z"]')
  )
})

test_that("a value that TOML cannot hold is refused with its key", {
  refuses <- function(x, message) {
    expect_error(toml_document(list(a = list(b = x)), tempdir()), message, class = "mse_input_error")
  }
  refuses(NA, "`a.b` has a missing value")
  refuses(c(1, NaN), "`a.b` has a missing value")
  refuses(list(1, NULL), "`a.b` has a NULL")
  refuses(list(x = 1, 2), "`a.b` has elements without names")
  refuses(list(x = 1, x = list(y = 2)), "`a.b.x` is given twice")
  refuses(mean, "`a.b` has the class function")
  refuses(1i, "`a.b` has the class complex")
  refuses(array(1, c(1, 1, 1)), "`a.b` has more than two dimensions")
})

test_that("the names of `set` are dotted keys", {
  expect_identical(
    set_options(list(a.b = "1", 'sweep."a.b"' = 1:2, "x.y z.n" = TRUE), tempdir()),
    c('--set=a.b="1"', '--set=sweep."a.b"=[1, 2]', '--set=x."y z".n=true')
  )
  expect_error(set_options(list(a..b = 1)), "not a dotted key", class = "mse_input_error")
  expect_error(set_options(list(1)), "named list", class = "mse_input_error")
  expect_error(set_options(list(a = NULL)), "`a` has a NULL", class = "mse_input_error")
  expect_error(set_options(list(a = 1, a = 2)), "set twice", class = "mse_input_error")
})
