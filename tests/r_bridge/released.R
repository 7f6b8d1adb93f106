# What release c580303 stored from R must open whole, though these functions now compile.

source("released_models.R")

files <- reticulate::py_run_string(local = TRUE, "
def unpack(source, path):
    import json, pathlib, numpy

    stored = json.loads(pathlib.Path(source).read_text())
    header = numpy.frombuffer(json.dumps(stored.pop('header')).encode(), numpy.uint8)
    result = stored.pop('result')
    numpy.savez(path, header=header, **stored)
    return result

def counts(path):
    import json, numpy

    with numpy.load(path) as archive:
        (group,) = json.loads(archive['header'].tobytes())['groups']
    return {name: count for name, count, _, served, *_ in group['statistics'] if not served}

def jobs_of(run):
    from unittest import mock
    from mlmcevppi.sampling.jobs import Job

    with mock.patch.object(Job, 'sampler', autospec=True, side_effect=Job.sampler) as sampler:
        return run(), [call.args[0].span[:2] for call in sampler.call_args_list]
")

unpacked <- function(name) {
  path <- tempfile(fileext = ".npz")
  c(files$unpack(file.path("released", paste0(name, ".json")), path), path = path)
}

test("a checkpoint keeps its work, and goes on to the value that a fresh run gives", {
  for (name in names(RELEASED)) {
    old <- unpacked(name)
    run <- function(...) mv$evppi(RELEASED[[name]](), "x", ...)
    stored <- files$counts(old$path)
    resume <- function() run(eps = old$eps, checkpoint = old$path)
    warned <- python_warnings(outcome <- files$jobs_of(resume))
    resumed <- outcome[[1]]
    for (job in outcome[[2]]) stopifnot(job[[2]] >= max(0, stored[[job[[1]]]]))
    stopifnot(length(stored) > 1, unlist(files$counts(old$path)[names(stored)]) >= unlist(stored))
    stopifnot(any(grepl("recorded less about the model", warned)), resumed$seed == 1)
    stopifnot(resumed$converged, abs(resumed$value - old$value) < 3 * old$rmse)
    stopifnot(resumed$engine == if (name == "untraced") "python" else "compiled")
    python_warnings(finer <- run(eps = 0.015, checkpoint = old$path))
    python_warnings(fresh <- run(eps = 0.015, seed = 2))
    stopifnot(abs(finer$value - fresh$value) < 3 * sqrt(finer$rmse^2 + fresh$rmse^2))
  }
})

test("a checkpoint of another function is refused", {
  expect_error(
    mv$evppi(RELEASED$scalar(), "x", checkpoint = unpacked("vectorised")$path), "another model"
  )
})
