# Writes data frames as the CSV files that the program reads.

csv_text <- function(x) {
  x <- as_utf8(x)
  ifelse(is.na(x), NA, paste0("\"", gsub("\"", "\"\"", x, fixed = TRUE), "\""))
}

csv_cells <- function(column, name, key) {
  if (!is.atomic(column) || NCOL(column) != 1 || is.complex(column) || is.raw(column)) {
    value_error(key, "has a column `", name, "` that is not a vector of numbers or text. Remove or split it.")
  }
  if (is.numeric(column)) {
    # The program may ask whether the point in 1.036 separates thousands. In 1.0360 it cannot.
    cells <- sub("^(-?[1-9][0-9]{0,2}[.][0-9]{3})$", "\\10", format_numbers(column))
  } else {
    cells <- csv_text(column)
  }
  ifelse(is.na(cells), "", cells)
}

csv_lines <- function(frame, key) {
  if (nrow(frame) == 0 || ncol(frame) == 0) value_error(key, "is an empty data frame. Give it some data.")
  if (!has_all_names(frame)) value_error(key, "has a column without a name. Name every column.")
  columns <- lapply(seq_along(frame), function(i) csv_cells(frame[[i]], names(frame)[i], key))
  header <- paste(csv_text(names(frame)), collapse = ",")
  lines <- c(header, do.call(paste, c(columns, sep = ",")))
  if (any(grepl("^,*\"\\s*#", lines))) {
    value_error(key, "has a row that starts with #, which marks a comment. Put another column first.")
  }
  lines
}

# Writes a data frame in `folder`, and returns the file's path. The file is named after the key, so that the
# program's messages and the result's inputs show which data frame is meant.
store_frame <- function(frame, key, folder) {
  words <- setdiff(unlist(strsplit(as_utf8(key), "[^A-Za-z0-9_]+", perl = TRUE)), c("", "file"))
  stem <- substr(paste(c(words, if (length(words) == 0) "data"), collapse = "-"), 1, 80)
  path <- file.path(folder, paste0(stem, ".csv"))
  copies <- 1
  while (file.exists(path)) {
    copies <- copies + 1
    path <- file.path(folder, paste0(stem, "-", copies, ".csv"))
  }
  write_utf8(csv_lines(frame, key), path)
  path
}
