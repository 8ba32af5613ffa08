"""The families of `lossdist` again, differentiable, each with the head that feeds it."""
