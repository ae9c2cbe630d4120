"""Kernels are plain loops over arrays. They run as they are, or through numba once that pays.

See "Compiled code" in docs/performance.md. A kernel allocates nothing and raises nothing, and long
ones return to Python between slices of work. Its helpers lie in its own folder, whose files decide
whether the cache is fresh. numba cannot compile an assignment with := in a condition.
"""

from planner.compiled.cache import helper
from planner.compiled.running import kernel, working_s

__all__ = ["helper", "kernel", "working_s"]
