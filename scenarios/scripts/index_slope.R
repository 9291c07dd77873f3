# A harvest rule for mse: the TAC follows the slope of ln(index). It needs the package jsonlite.
#
# It reads one request from each line of its input, and answers on one line. Use message() for anything else.

advise <- function(request) {
  cpue <- request$indices$cpue
  settings <- request$parameters
  recent <- cpue$years > request$last_data_year - settings$years
  if (sum(recent) < 2) {
    return(list(tac = NULL)) # the procedure's on_failure decides
  }
  slope <- cov(cpue$years[recent], log(cpue$values[recent])) / var(cpue$years[recent])
  list(tac = max(0, request$last_tac * (1 + settings$gain * slope)))
}

input <- file("stdin", open = "r")
while (length(line <- readLines(input, n = 1)) > 0) {
  request <- jsonlite::fromJSON(line)
  answer <- c(list(id = request$id), advise(request))
  # Without digits = NA, jsonlite rounds to four decimals.
  cat(jsonlite::toJSON(answer, auto_unbox = TRUE, digits = NA, null = "null", na = "null"), "\n", sep = "")
  flush(stdout())
}
