# What release c580303 stored from R must open whole, though these functions now compile.

source("released_models.R")

unpack <- reticulate::py_run_string(local = TRUE, "
def unpack(source, path):
    import json, pathlib, numpy

    stored = json.loads(pathlib.Path(source).read_text())
    header = numpy.frombuffer(json.dumps(stored.pop('header')).encode(), numpy.uint8)
    result = stored.pop('result')
    numpy.savez(path, header=header, **stored)
    return result
")$unpack

unpacked <- function(name) {
  path <- tempfile(fileext = ".npz")
  c(unpack(file.path("released", paste0(name, ".json")), path), path = path)
}

test("a checkpoint keeps its work, and goes on to the value that a fresh run gives", {
  for (name in names(RELEASED)) {
    old <- unpacked(name)
    run <- function(...) mv$evppi(RELEASED[[name]](), "x", ...)
    warned <- python_warnings(resumed <- run(eps = old$eps, checkpoint = old$path))
    stopifnot(any(grepl("recorded less about the model", warned)), resumed$seed == 1)
    stopifnot(resumed$converged, abs(resumed$value - old$value) < 3 * old$rmse)
    stopifnot(resumed$engine == if (name == "untraced") "python" else "compiled")
    python_warnings(finer <- run(eps = 0.015, checkpoint = old$path))
    python_warnings(fresh <- run(eps = 0.015, seed = 2))
    stopifnot(abs(finer$value - fresh$value) < 3 * sqrt(finer$rmse^2 + fresh$rmse^2))
  }
})

test("a checkpoint of another function is refused", {
  expect_error(mv$evppi(RELEASED$scalar(), "x", checkpoint = unpacked("vectorised")$path), "another model")
})
