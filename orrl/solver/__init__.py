"""The rules of a day for CP-SAT, which the planner and the oracle share."""
