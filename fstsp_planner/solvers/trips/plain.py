"""Casts for constants in kernels: numba would compile a callee again for each literal it gets."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

plain_int = cast(Callable[[Any], int], np.int64)
plain_bool = cast(Callable[[Any], bool], np.bool_)
