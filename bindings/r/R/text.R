# Conversions between R's values and the text that the program reads and writes. None depends on the locale.

is_windows <- function() {
  .Platform$OS.type == "windows"
}

# Converts text to UTF-8. In the C locale R cannot convert bytes above 127, so valid UTF-8 is kept as it is.
as_utf8 <- function(x) {
  x <- as.character(x)
  locale <- l10n_info()
  if (locale[["UTF-8"]] || !(locale[["MBCS"]] || locale[["Latin-1"]])) {
    is_unmarked <- Encoding(x) == "unknown"
    if (!all(validUTF8(x[is_unmarked]))) {
      input_error("Some text is not valid UTF-8. Convert it with iconv(), or declare it with Encoding().")
    }
    x[is_unmarked] <- `Encoding<-`(x[is_unmarked], "UTF-8")
  }
  enc2utf8(x)
}

# Marks text so that R passes it to the operating system without translating it to the locale.
as_system_text <- function(x) {
  if (is_windows()) {
    return(x)
  }
  is_marked <- Encoding(x) != "unknown"
  x[is_marked] <- enc2utf8(x[is_marked])
  `Encoding<-`(x, "unknown")
}

write_utf8 <- function(lines, path) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  writeLines(lines, connection, useBytes = TRUE)
}

read_utf8 <- function(path) {
  readLines(path, encoding = "UTF-8", warn = FALSE)
}

# Parses finite numbers. R's own parser is wrong in the last bit for a few numbers in every 100,000, and
# jsonlite's is correctly rounded. The blocks keep each string far below R's limit on its length.
parse_numbers <- function(text) {
  block_size <- 100000
  numbers <- numeric(length(text))
  for (block in seq_len(ceiling(length(text) / block_size))) {
    rows <- seq((block - 1) * block_size + 1, min(block * block_size, length(text)))
    numbers[rows] <- unlist(jsonlite::parse_json(paste0("[", paste(text[rows], collapse = ","), "]")))
  }
  numbers
}

# Formats numbers so that they read back exactly. A whole number gets neither a point nor an exponent.
format_numbers <- function(x) {
  x <- as.double(x)
  text <- rep(NA_character_, length(x))
  text[x %in% Inf] <- "inf"
  text[x %in% -Inf] <- "-inf"
  is_whole <- is.finite(x) & x == trunc(x) & abs(x) < 2^63
  text[is_whole] <- sprintf("%.0f", x[is_whole])
  inexact <- which(is.finite(x) & !is_whole)
  for (digits in 15:17) {
    text[inexact] <- sprintf("%.*g", digits, x[inexact])
    # Rounding the largest doubles to 15 or 16 digits overflows, which the parser refuses.
    is_exact <- abs(x[inexact]) < 1e308
    is_exact[is_exact] <- parse_numbers(text[inexact][is_exact]) == x[inexact][is_exact]
    inexact <- inexact[!is_exact]
  }
  text
}
