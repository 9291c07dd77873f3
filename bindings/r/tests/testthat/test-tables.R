test_that("numbers that R's own parser misreads are read exactly", {
  # The expected values are Python's float.hex() of each text.
  expect_identical(
    read_numbers(c("7133.815997324205", "51372.53380261036", "0.3175033416420526")),
    c(0x1.bddd0e5335d15p+12, 0x1.9159114e93641p+15, 0x1.451f9892e4b0dp-2)
  )
  expect_identical(read_numbers(c("inf", NA, "-inf", "NaN", "5e-324")), c(Inf, NA, -Inf, NaN, 2^-1074))
  expect_identical(parse_numbers(as.character(1:200001)), as.double(1:200001))
})

test_that("a count that is too large for R's integers is kept", {
  expect_identical(read_column(c("3000000000", ""), "integer"), c(3e9, NA))
})

test_that("columns have the declared types, even if they are empty", {
  skip_without_program()
  result <- quietly(mse_run(small_scenario()))
  expect_identical(
    vapply(mse_table(result, "estimates"), typeof, ""),
    c(
      estimator = "character", quantity = "character", series = "character", year = "integer",
      age = "integer", value = "double"
    )
  )
  expect_type(mse_table(result, "metrics")$is_a_share, "logical")
  for (name in mse_tables(result)) {
    stored <- read.csv(file.path(result$path, paste0(name, ".csv")), encoding = "UTF-8", na.strings = "")
    stored[] <- lapply(stored, function(x) if (all(x %in% c("true", "false", NA))) as.logical(x) else x)
    is_filled <- colSums(!is.na(stored)) > 0
    expect_equal(mse_table(result, name)[is_filled], stored[is_filled], tolerance = 1e-14)
  }
})

test_that("unusual names come back as the same text in every locale", {
  skip_without_program()
  names <- c("NA", "1", "=x", "'q", "-", "a, \"b\"", "c\\d", "TRUE", "r\u00e8gle \u9b5a")
  in_each_locale(function() {
    scenario <- small_scenario(read.csv(swordfish_file()))
    scenario$procedures <- setNames(rep(scenario$procedures, length(names)), names)
    names(scenario$data$file)[3] <- names(scenario$data$indices) <- iconv("\u00edndice", "UTF-8", "latin1")
    set <- setNames(list(7000), paste0("procedures.", names[9], ".rule.parameters.level"))
    result <- quietly(mse_run(scenario, set = set))
    paths <- mse_table(result, "trajectories")
    expect_identical(unique(paths$procedure), names)
    expect_identical(unique(paths$tac[paths$procedure == names[9]]), 7000)
    expect_identical(unique(mse_table(result, "residuals")$series), "\u00edndice")
    expect_identical(mse_table(quietly(mse_advise(scenario, names[9])), "advice")$procedure, names[9])
  })
})

test_that("a path with spaces and accents works in every locale", {
  skip_without_program()
  in_each_locale(function() {
    folder <- file.path(withr::local_tempdir(), "donn\u00e9es 1")
    scenario <- quietly(mse_init(read.csv(swordfish_file()), out = file.path(folder, "th\u00f3n.toml")))
    expect_identical(quietly(mse_check(scenario))$title, "th\u00f3n")
    result <- quietly(mse_run(small_scenario(), out = file.path(folder, "out")))
    expect_true(file.exists(mse_report(result)))
    expect_true(file.exists(quietly(mse_archive(result))))
  })
})

test_that("Parquet gives the same data frames as CSV", {
  skip_without_program()
  csv <- quietly(mse_run(small_scenario()))
  parquet <- quietly(mse_run(small_scenario(), set = list(output.format = "parquet")))
  expect_true(file.exists(file.path(parquet$path, "trajectories.parquet")))
  expect_identical(mse_table(parquet, "trajectories"), mse_table(csv, "trajectories"))
})

test_that("swept keys get the type of their values", {
  skip_without_program()
  scenario <- small_scenario()
  scenario$sweep <- list(
    procedures.fixed.rule.parameters.level = c(-0.5, 8000),
    procedures.fixed.rule.tac = c("-level + 9000", "level + 9000"),
    data.indices.cpue.projected = c(TRUE, FALSE)
  )
  cases <- mse_table(quietly(mse_sweep(scenario)), "cases")
  expect_identical(lapply(cases[names(scenario$sweep)], unique), scenario$sweep)
})

test_that("an unknown or edited table is refused", {
  skip_without_program()
  result <- quietly(mse_run(small_scenario()))
  expect_error(mse_table(result, "perf"), "performance", class = "mse_input_error")
  cat("base,fixed,p_green,1,0\n", file = file.path(result$path, "performance.csv"), append = TRUE)
  expect_error(mse_table(result, "performance"), "performance.csv", class = "mse_error")
  expect_error(mse_open(withr::local_tempdir()), class = "mse_input_error")
})
