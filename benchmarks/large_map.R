# gstat's side of large_map.py. Prints the wall and CPU seconds of krige() alone.
suppressPackageStartupMessages({
  library(sp)
  library(gstat)
})
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
given <- as.list(as.numeric(arguments[-(1:2)]))
names(given) <- c("west", "south", "cell", "cells", "variance", "range_km", "nugget")

stations <- read.csv(file.path(folder, "stations.csv"))
coordinates(stations) <- ~ x + y
grid <- with(given, SpatialGrid(
  GridTopology(c(west, south) + cell / 2, c(cell, cell), c(cells, cells))
))
model <- with(given, switch(arguments[2],
  matern = vgm(variance, "Mat", 1000 * range_km, nugget = nugget, kappa = 2.5),
  exponential = vgm(variance, "Exp", 1000 * range_km, nugget = nugget)
))

time <- system.time(kriged <- krige(log(PM10) ~ 1, stations, grid, model, debug.level = 0))
cpu <- time[["user.self"]] + time[["sys.self"]]
cat(sprintf('{"wall": %f, "cpu": %f}\n', time[["elapsed"]], cpu))

set.seed(1)
chosen <- sample(length(kriged), min(2000, length(kriged)))
write.csv(
  data.frame(
    x = coordinates(grid)[chosen, 1], y = coordinates(grid)[chosen, 2],
    mean = kriged$var1.pred[chosen], variance = kriged$var1.var[chosen]
  ),
  file.path(folder, "gstat.csv"),
  row.names = FALSE
)
