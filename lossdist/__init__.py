"""Claim distributions and their risk measures: mathematics only, no I/O."""
