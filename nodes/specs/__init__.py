"""All that each kind of process is told. `testbed/supervision/plan.py` fills them in."""

from nodes.specs import media, programs
from nodes.specs.base import ProcessSpec, decode_spec

__all__ = ["ProcessSpec", "decode_spec", "media", "programs"]
