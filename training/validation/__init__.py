"""How good a fitted model is: held-out scores, warnings and report figures."""
