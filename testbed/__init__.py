"""cipc: an SDR testbed for covert communication. `testbed.run()` runs an experiment from a notebook."""

# Nothing imported here may need `analysis` or `configs`: in a notebook those names can be the user's own files.
from testbed.notebook import Result, RunError, run

__all__ = ["Result", "RunError", "run"]
