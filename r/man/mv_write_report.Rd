\name{mv_write_report}
\alias{mv_write_report}
\alias{mv_decision_table}
\title{The decision, and a report on it}
\description{
\code{mv_decision_table} compares the decisions on today's evidence. \code{mv_write_report} writes
one web page with that comparison and its plots, then EVPI and EVPPI, and the value of any study.
}
\usage{
mv_write_report(path, model, groups = NULL, wtp = NULL, population = NULL,
                study = NULL, n = NULL, cost = NULL, title = NULL,
                currency = NULL, effect_unit = NULL, descriptions = NULL,
                xlsx = NULL, seed = NULL, ...)

mv_decision_table(model, wtp = NULL, draws = NULL, seed = NULL, ...)
}
\arguments{
\item{path}{The page to write, such as \code{"report.html"}.}
\item{model, groups, wtp, population, seed}{As for \code{\link{mv_evppi_table}}.}
\item{study, n, cost}{As for \code{\link{mv_evsi_table}}. For several studies, give a named list;
\code{n} and \code{cost} may then be lists with the same names.}
\item{title, currency, effect_unit}{Words for the page, such as \code{"GBP"} and \code{"QALY"}.}
\item{descriptions}{A named character vector: the words to show for parameters.}
\item{xlsx}{A workbook to write the tables to as well.}
\item{draws}{How many joint draws to run a model on. By default from 5,000 for a slow model to
250,000 for a quick one. All the runs of a PSA are used.}
\item{...}{For a report, \code{lead_wtp}, the threshold to lead with, which is otherwise the one
where EVPI is greatest; \code{draws}; and \code{eps} and the options of \code{\link{mv_evppi}}.}
}
\value{
\code{mv_decision_table} returns a data frame with a row for each threshold and decision: the mean
\code{cost}, \code{effect} and \code{net_benefit}; \code{icer}; \code{status}, which is
\code{"dominated"}, \code{"extendedly dominated"} or empty; \code{probability_best}; and
\code{expected_loss}, with its \code{std_error}.

\code{mv_write_report} returns its tables, invisibly: \code{decision}, \code{evppi} and, with a
study, \code{evsi}.
}
\examples{
if (mv_available()) {
  model <- mv_model(
    function(gain, cost) cbind(cost = c(usual = 0, new = cost), effect = c(0, gain)),
    list(gain = mv_normal(0.1, 0.05), cost = mv_normal(1800, 300))
  )
  print(mv_decision_table(model, wtp = 20000))
  mv_write_report(
    tempfile(fileext = ".html"), model, wtp = 20000, currency = "GBP", effect_unit = "QALY",
    descriptions = c(gain = "QALYs gained", cost = "Price of a course")
  )
}
}
