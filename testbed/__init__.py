"""cipc: an SDR testbed for covert communication. These are its functions for scripts and notebooks."""

# Nothing imported here may need `analysis` or `configs`: in a notebook those names can be the user's own files.
from testbed.notebook.child import RunError
from testbed.notebook.functions import compare, load, run, run_sweep, theory
from testbed.notebook.results import Comparison, Result, Sweep, Theory

__all__ = ["Comparison", "Result", "RunError", "Sweep", "Theory", "compare", "load", "run", "run_sweep", "theory"]
