"""Retraining, and the gate that decides whether a challenger becomes champion."""
