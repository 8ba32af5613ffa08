"""What open claims will cost, and which claims are still to be reported."""
