"""Optimisation with CP-SAT. OR-Tools loads only when a model is solved."""

from orrl.planning.plans import day_source, plan_for, plan_whole_list

__all__ = ["day_source", "plan_for", "plan_whole_list"]
