test_that("a name is never handed to pip", {
  expect_error(mv_install("mlmcevppi"), "not on PyPI")
  expect_error(mv_install(), "folder of a checkout")
})

test_that("without a suitable Python, it says what to do", {
  wheel <- tempfile(fileext = ".whl")
  file.create(wheel)
  expect_error(mv_install(wheel, tempfile(), python = tempfile()), "needs Python 3.11 or later")
})

test_that("without the Python package, it says what to do", {
  needs_python()
  skip_on_os("windows")
  bare <- tempfile()
  system2(reticulate::py_config()$python, c("-m", "venv", "--without-pip", bare))
  said <- in_new_session(
    quote({ print(mlmcevppi::mv_available()); mlmcevppi::mv_normal(0, 1) }),
    c("PYTHONPATH=", paste0("RETICULATE_PYTHON=", file.path(bare, "bin", "python")))
  )
  expect_match(
    paste(said, collapse = " "), "FALSE.*could not be loaded in .*mv_install.*use_virtualenv"
  )
})
