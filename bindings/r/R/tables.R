# Reads the CSV that `mse table` prints.

# `types` gives the program's type for each column, by name.
read_table <- function(path, types) {
  cells <- scan(
    path,
    what = rep(list(""), length(types)), sep = ",", quote = "\"", na.strings = character(),
    multi.line = FALSE, blank.lines.skip = FALSE, encoding = "UTF-8", quiet = TRUE
  )
  columns <- Map(function(column, type) read_column(column[-1], type), cells, types)
  list2DF(`names<-`(columns, names(types)))
}

read_column <- function(cells, type) {
  cells[!nzchar(cells)] <- NA
  if (type == "any") type <- swept_type(cells[!is.na(cells)])
  switch(type,
    number = read_numbers(cells),
    integer = read_integers(cells),
    boolean = cells == "true",
    # The program puts an apostrophe before text that a spreadsheet would run as a formula.
    sub("^'", "", cells)
  )
}

# A swept key can have values of any type. A column that mixes types is read as text.
swept_type <- function(values) {
  if (all(grepl("^-?((0|[1-9][0-9]*)([.][0-9]+)?([eE][-+]?[0-9]+)?|inf)$", values))) {
    "number"
  } else if (all(values %in% c("true", "false"))) {
    "boolean"
  } else {
    "text"
  }
}

read_numbers <- function(cells) {
  numbers <- c(Inf, -Inf, NaN)[match(cells, c("inf", "-inf", "NaN"))]
  is_finite <- !is.na(cells) & !cells %in% c("inf", "-inf", "NaN")
  numbers[is_finite] <- parse_numbers(cells[is_finite])
  numbers
}

read_integers <- function(cells) {
  numbers <- as.double(cells)
  if (any(abs(numbers) > .Machine$integer.max, na.rm = TRUE)) numbers else as.integer(numbers)
}
