"""Each computation in float64, written like its formula."""
