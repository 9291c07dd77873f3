# Writes R values as TOML. `key` is the path to the value, as a character vector. It is used in error
# messages, and to name the files of data frames, which are written in `folder`.

toml_string <- function(x) {
  x <- gsub("([\"\\\\])", "\\\\\\1", as_utf8(x))
  for (code in c(1:31, 127)) {
    x <- gsub(intToUtf8(code), sprintf("\\u%04X", code), x, fixed = TRUE)
  }
  paste0("\"", x, "\"", recycle0 = TRUE)
}

toml_key <- function(key) {
  key <- as_utf8(key)
  paste(ifelse(grepl("\\A[A-Za-z0-9_-]+\\z", key, perl = TRUE), key, toml_string(key)), collapse = ".")
}

value_error <- function(key, ...) {
  input_error(if (length(key) > 0) paste0("`", toml_key(key), "` ") else "The scenario ", ...)
}

toml_scalars <- function(x, key) {
  if (anyNA(x)) value_error(key, "has a missing value (NA). Give a value, or leave the key out.")
  if (is.character(x) || is.factor(x) || inherits(x, "Date")) {
    toml_string(x)
  } else if (is.logical(x)) {
    ifelse(x, "true", "false")
  } else if (is.numeric(x)) {
    format_numbers(x)
  } else {
    value_error(key, "has the class ", class(x)[1], ". Give numbers, text, TRUE or FALSE.")
  }
}

check_table_names <- function(x, key) {
  if (length(x) > 0 && !has_all_names(x)) {
    value_error(key, "has elements without names. Name every element of a table, and none of an array.")
  }
  names <- as_utf8(names(x))
  if (anyDuplicated(names)) value_error(c(key, names[anyDuplicated(names)]), "is given twice. Give it once.")
}

# Returns `name = value` for each element that is not NULL.
toml_pairs <- function(x, key, folder) {
  check_table_names(x, key)
  pair <- function(i) paste(toml_key(names(x)[i]), "=", toml_value(x[[i]], c(key, names(x)[i]), folder))
  vapply(which(!vapply(x, is.null, NA)), pair, "", USE.NAMES = FALSE)
}

toml_array <- function(items) {
  paste0("[", paste(items, collapse = ", "), "]")
}

toml_list <- function(x, key, folder) {
  if (!is.null(names(x)) || (length(x) == 0 && !inherits(x, "AsIs"))) {
    return(paste0("{", paste(toml_pairs(x, key, folder), collapse = ", "), "}"))
  }
  toml_array(vapply(x, toml_value, "", key, folder))
}

toml_vector <- function(x, key, folder) {
  if (length(dim(x)) > 2) value_error(key, "has more than two dimensions. Give a data frame.")
  if (is.matrix(x)) {
    return(toml_array(vapply(seq_len(nrow(x)), function(i) toml_array(toml_scalars(x[i, ], key)), "")))
  }
  if (!is.null(names(x))) {
    return(toml_list(as.list(x), key, folder))
  }
  items <- toml_scalars(x, key)
  if (length(x) == 1 && !inherits(x, "AsIs")) items else toml_array(items)
}

toml_value <- function(x, key, folder) {
  if (is.null(x)) value_error(key, "has a NULL where a value is needed. Give a value, or leave it out.")
  if (is.data.frame(x)) {
    toml_string(store_frame(x, key, folder))
  } else if (is.atomic(x)) {
    toml_vector(x, key, folder)
  } else if (is.list(x) && is.null(dim(x))) {
    toml_list(x, key, folder)
  } else {
    value_error(key, "has the class ", class(x)[1], ". Give a vector, a list or a data frame.")
  }
}

# Returns the lines of a scenario. Each table has a header, so that the program's line numbers and the copy
# in the result are easy to read.
toml_document <- function(x, folder, key = character()) {
  check_table_names(x, key)
  is_table <- vapply(x, function(value) {
    is.list(value) && !is.data.frame(value) && length(value) > 0 && !is.null(names(value))
  }, NA)
  pairs <- toml_pairs(x[!is_table], key, folder)
  tables <- lapply(which(is_table), function(i) toml_document(x[[i]], folder, c(key, names(x)[i])))
  has_header <- length(key) > 0 && (length(pairs) > 0 || !any(is_table))
  c(if (has_header) c("", paste0("[", toml_key(key), "]")), pairs, unlist(tables, use.names = FALSE))
}
