"""Training in the background: data sets, jobs, and the worker that runs them."""
