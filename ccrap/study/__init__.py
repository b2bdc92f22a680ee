"""What the notebooks stand on: stored trials, statistics, claims, plots and the runner."""
