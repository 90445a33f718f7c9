"""The cohort scheme: cohorts are followed on finer and finer grids, then extrapolated."""
