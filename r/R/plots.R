MOST_BARS <- 30
MOST_COLOURS <- 6
BAR_COLOUR <- "#0072B2"

plot.mv_result <- function(x, ...) {
  row <- as.data.frame(x)
  measure <- if (!is.na(row$n)) "EVSI" else if (nzchar(row$parameters)) "EVPPI" else "EVPI"
  label <- switch(
    measure, EVSI = paste("n =", in_full(row$n)), EVPPI = row$parameters, "All parameters"
  )
  draw_ranking(label, row$value, row, measure, ...)
  invisible(x)
}

plot.mv_table <- function(x, wtp = NULL, ...) {
  measure <- checked_table(x)
  rows <- if (is.null(wtp)) x else x[x$wtp %in% wtp, ]
  if (!nrow(rows)) {
    fail("the table has no such rows. Its thresholds are ", toString(unique(x$wtp), 200))
  }
  if (measure == "evsi") {
    draw_sizes(rows, ...)
  } else if (length(unique(rows$wtp)) > 1) {
    draw_thresholds(rows, ...)
  } else {
    rows <- utils::tail(rows[order(rows$evppi), ], MOST_BARS)
    draw_ranking(rows$group, rows$evppi, rows, "EVPPI", ...)
  }
  invisible(x)
}

# The user's graphical arguments win over ours.
open_plot <- function(..., given) {
  arguments <- utils::modifyList(list(x = NA, type = "n", bty = "l", axes = FALSE, ...), given)
  do.call(graphics::plot.default, arguments)
  graphics::box(bty = "l")
}

money_axis <- function(side) {
  ticks <- graphics::axTicks(side)
  graphics::axis(side, ticks, in_full(ticks))
}

draw_ranking <- function(labels, values, rows, measure, ...) {
  labels <- ifelse(nchar(labels) > 40, paste0(substr(labels, 1, 37), "..."), labels)
  width <- min(max(graphics::strwidth(labels, "inches")) + 0.4, graphics::par("fin")[1] / 2)
  saved <- graphics::par(mai = replace(graphics::par("mai"), 2, width))
  on.exit(graphics::par(saved))
  places <- seq_along(values)
  open_plot(
    xlim = c(0, 1.04 * max(rows$ci_high, rows$evpi, 1e-12)), ylim = c(0.4, length(values) + 0.6),
    xlab = paste(measure, "per person, with its 95% interval"), ylab = "", xaxs = "i",
    given = list(...)
  )
  money_axis(1)
  graphics::axis(2, places, labels, las = 1, tick = FALSE, gap.axis = -1)
  # A hatched bar missed its target.
  graphics::rect(
    0, places - 0.35, values, places + 0.35, col = BAR_COLOUR, border = BAR_COLOUR,
    density = ifelse(rows$converged, -1, 20)
  )
  graphics::segments(rows$ci_low, places, rows$ci_high, places, lwd = 2)
  graphics::abline(v = rows$evpi[1], lty = 2)
  graphics::mtext("EVPI", at = rows$evpi[1], cex = 0.8)
}

# Draws a line for each of the `curves`, which have x, y, low, high and converged.
draw_curves <- function(curves, xlab, ylab, ceiling = NULL, marks = FALSE, ...) {
  all <- do.call(rbind, unname(curves))
  heights <- range(0, all$low, all$high, ceiling$y)
  named <- utils::head(seq_along(curves), MOST_COLOURS)
  room <- 0.08 * (length(named) + !is.null(ceiling)) / 2
  open_plot(
    xlim = range(all$x), ylim = heights + c(0, room * diff(heights)), xlab = xlab, ylab = ylab,
    given = list(...)
  )
  for (side in 1:2) money_axis(side)
  graphics::abline(h = 0, col = "grey80")
  palette <- grDevices::palette.colors(8, "Okabe-Ito")[c(6, 7, 4, 8, 2, 3)]
  colours <- c(palette, rep("grey70", length(curves)))[seq_along(curves)]
  for (i in rev(seq_along(curves))) {
    curve <- curves[[i]][order(curves[[i]]$x), ]
    band <- grDevices::adjustcolor(colours[i], 0.2)
    graphics::polygon(
      c(curve$x, rev(curve$x)), c(curve$low, rev(curve$high)), col = band, border = NA
    )
    graphics::lines(curve$x, curve$y, col = colours[i], lwd = 2)
    # A hollow point missed its target.
    shown <- curve[marks | !curve$converged, ]
    graphics::points(
      shown$x, shown$y, pch = 21, col = colours[i],
      bg = ifelse(shown$converged, colours[i], "white")
    )
  }
  if (!is.null(ceiling)) graphics::lines(ceiling[order(ceiling$x), ], lty = 2)
  graphics::legend(
    "topleft", c(names(curves)[named], if (!is.null(ceiling)) "EVPI"),
    col = c(colours[named], "black"),
    lty = c(rep(1, length(named)), 2), lwd = 2, bty = "n", ncol = 2, cex = 0.85
  )
}

draw_thresholds <- function(rows, ...) {
  points <- data.frame(
    x = rows$wtp, y = rows$evppi, low = rows$ci_low, high = rows$ci_high, converged = rows$converged
  )
  curves <- split(points, rows$group)
  curves <- curves[order(-vapply(curves, function(curve) max(curve$y), 0))]
  evpi <- unique(data.frame(x = rows$wtp, y = rows$evpi))
  draw_curves(curves, "Willingness to pay", "EVPPI per person", ceiling = evpi, ...)
}

draw_sizes <- function(rows, ...) {
  has_costs <- "enbs" %in% names(rows)
  columns <- if (has_costs) {
    c("enbs", "enbs_ci_low", "enbs_ci_high")
  } else {
    c("evsi", "ci_low", "ci_high")
  }
  points <- structure(
    as.data.frame(rows)[c("n", columns, "converged")],
    names = c("x", "y", "low", "high", "converged")
  )
  labels <- if (anyNA(rows$wtp)) {
    toupper(columns[1])
  } else {
    paste("Willingness to pay", in_full(rows$wtp))
  }
  curves <- split(points, factor(labels, unique(labels)))
  ylab <- if (has_costs) "Expected net benefit of sampling" else "EVSI per person"
  draw_curves(curves, "Size of the study", ylab, marks = TRUE, ...)
}
