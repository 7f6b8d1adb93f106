# The R half of the bridge. session.py loads it, and nothing in this folder is public.
# Failures cross as values, so that Python can word them.

function(folder) {
  bridge <- new.env(parent = baseenv())
  tracer <- c(
    "values", "checks", "variables", "branches", "mirror", "arithmetic", "types", "selections",
    "indexing", "choosing", "matrices", "assertions", "distributions", "integrate", "rules", "trace"
  )
  files <- c(
    "crossing", "reads", "labels", "outcomes", "arguments", "models", "samplers", "studies",
    file.path("tracer", tracer)
  )
  for (file in files) sys.source(file.path(folder, paste0(file, ".R")), bridge, keep.source = FALSE)

  helpers <- list(
    model = bridge$model,
    sampler = bridge$sampler,
    study = bridge$study,
    labels = function(matrix) list(as.list(rownames(matrix)), as.list(colnames(matrix))),
    is_opaque = function(value) inherits(value, "python.builtin.object"),
    with_parked = function(helper, name) {
      object <- get(name, globalenv())
      rm(list = name, envir = globalenv())
      helpers[[helper]](object)
    }
  )
  helpers
}
