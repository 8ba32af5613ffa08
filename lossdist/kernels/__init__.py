"""Compiled float64 kernels. Each works on one risk; `batch` loops over many."""
