"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

# A NumPy scalar or an array. NumPy's stubs cannot say "whichever came in".
Values: TypeAlias = Any
