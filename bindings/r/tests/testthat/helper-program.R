skip_without_program <- function() {
  testthat::skip_if(is.null(mse_program(required = FALSE)), "The mse program is not installed.")
}

# Evaluates `code` without the program's warnings. R's own warnings still reach the test.
quietly <- function(code) {
  suppressMessages(suppressWarnings(code, classes = "mse_warning"))
}

swordfish_file <- function() {
  file.path(dirname(mse_example("swordfish")), "data", "swordfish.csv")
}

# Returns a closed loop that runs in a fraction of a second. `file` is a path or a data frame.
small_scenario <- function(file = swordfish_file()) {
  list(
    title = "A small evaluation",
    data = list(file = file, indices = list(cpue = list())),
    estimators = list(schaefer = list(model = "production")),
    operating_models = list(base = list(
      from = "estimators.schaefer",
      errors = list(process = list(kind = "lognormal", sigma = 0.1))
    )),
    procedures = list(
      fixed = list(rule = list(kind = "expression", tac = "level", parameters = list(level = 8000)))
    ),
    simulation = list(replicates = 8, years = 5)
  )
}

# Returns the hashes of a result's tables, which are equal only if the tables have the same bytes.
table_hashes <- function(result) {
  jsonlite::read_json(file.path(result$path, "manifest.json"))$tables
}

# Runs `test` in the C locale, and in a UTF-8 locale if the system has one.
in_each_locale <- function(test) {
  original <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", original))
  for (choices in list("C", c("C.UTF-8", "en_US.UTF-8"))) {
    is_available <- function(locale) nzchar(suppressWarnings(Sys.setlocale("LC_CTYPE", locale)))
    if (!is.null(Find(is_available, choices))) test()
  }
}
