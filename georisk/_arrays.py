"""Array types shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
# A number or an array of any shape; all those given to one function broadcast together.
Real: TypeAlias = float | NDArray[Any]
Mask: TypeAlias = bool | np.bool_ | NDArray[np.bool_]
