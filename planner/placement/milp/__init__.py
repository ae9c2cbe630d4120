"""Placement as a mixed-integer model, in Pyomo with HiGHS."""
