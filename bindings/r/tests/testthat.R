library(testthat)
library(fishmse)

test_check("fishmse")
