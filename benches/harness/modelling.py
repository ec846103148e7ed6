"""Names for the objects of Pyomo, which has no type annotations."""

from typing import Any, TypeAlias

Model: TypeAlias = Any
Variable: TypeAlias = Any
Expression: TypeAlias = Any
