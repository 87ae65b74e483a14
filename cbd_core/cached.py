"""`cached_property` without Python 3.11's lock.

That lock is shared by all instances, so one user's slow posterior would hold up everyone else's.
"""

import functools
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, func: object) -> None:
            super().__init__(func)
            self.lock = nullcontext()
