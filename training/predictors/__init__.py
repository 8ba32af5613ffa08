"""From encoded risks to the unconstrained outputs of a head."""
