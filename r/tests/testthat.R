library(testthat)
library(mlmcevppi)

test_check("mlmcevppi")
