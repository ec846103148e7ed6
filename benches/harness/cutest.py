"""Turns a CUTEst problem into a Pyomo model.

The problems are those of S2MPJ (S. Gratton and Ph. L. Toint, BSD-3-Clause), the Python translation of CUTEst.
Their functions are traced with Pyomo variables, so one that branches on x cannot be converted.
"""

import importlib
import sys
from types import ModuleType
from typing import Any, TypeAlias
from unittest import mock

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from .modelling import Expression, Model
from .paths import package_folder

# S2MPJ's problems have no common interface: each sets only the attributes that it needs.
Source: TypeAlias = Any
Entry: TypeAlias = Any

INFINITE = 1e19


def import_problem(name: str) -> ModuleType:
    library = package_folder("optiprofiler") / "problem_libs/s2mpj/src"
    with mock.patch.object(sys, "path", [str(library), str(library / "python_problems"), *sys.path]):
        return importlib.import_module(name)


def symbolic_numpy() -> ModuleType:
    """NumPy, with arrays and elementary functions that accept Pyomo expressions."""
    module = ModuleType("numpy")
    vars(module).update(vars(np), zeros=lambda shape: np.zeros(shape, dtype=object), abs=abs, absolute=abs)
    vars(module).update(arctan=pyo.atan, arcsin=pyo.asin, arccos=pyo.acos)
    for name in ("sin", "cos", "tan", "exp", "log", "log10", "sqrt", "sinh", "cosh", "tanh"):
        setattr(module, name, getattr(pyo, name))
    return module


def entry(source: Source, table: str, index: int, default: Entry = None) -> Entry:
    values: Any = getattr(source, table, ())
    return default if index >= len(values) or values[index] is None else values[index]


def scalar(value: Entry) -> Entry:
    return value.flat[0] if isinstance(value, np.ndarray) else value


def finite(bound: Entry) -> float | None:
    return float(scalar(bound)) if abs(scalar(bound)) < INFINITE else None


def trace_group(source: Source, group: int, x: NDArray[np.object_]) -> Expression:
    """A SIF group: a scaled function of a constant, a linear form and a weighted sum of nonlinear elements."""
    total = -float(scalar(entry(source, "gconst", group, 0.0)))
    if hasattr(source, "A") and group < source.A.shape[0]:
        row = source.A[group]
        total += sum(float(a) * x[j, 0] for j, a in zip(row.indices, row.data, strict=True))
    weights = entry(source, "grelw", group)
    for k, element in enumerate(map(int, entry(source, "grelt", group, ()))):
        arguments = x[np.array(source.elvar[element], dtype=int)]
        value = getattr(source, source.elftype[element])(source, 1, arguments, element)
        total += (1.0 if weights is None else float(weights[k])) * scalar(value)
    kind = entry(source, "grftype", group, "TRIVIAL")
    if kind != "TRIVIAL":
        total = scalar(getattr(source, kind)(source, 1, total, group))
    return total / (float(entry(source, "gscale", group, 1.0)) or 1.0)


def trace(module: ModuleType, source: Source, model: Model) -> tuple[Expression, list[Expression]]:
    """The objective and the constraint rows, as expressions in the model's variables."""
    x = np.empty((source.n, 1), dtype=object)
    for j in range(source.n):
        x[j, 0] = model.x[j]
    symbolic = symbolic_numpy()
    with mock.patch.dict(sys.modules, numpy=symbolic), mock.patch.multiple(module, np=symbolic, to_scalar=scalar):
        objective = sum(trace_group(source, int(group), x) for group in getattr(source, "objgrps", ()))
        rows = [trace_group(source, int(group), x) for group in getattr(source, "congrps", ())]
    if hasattr(source, "H"):
        h = source.H.tocoo()
        objective += sum(0.5 * float(v) * x[i, 0] * x[j, 0] for i, j, v in zip(h.row, h.col, h.data, strict=True))
    return objective, rows


def move_to(model: Model, point: NDArray[np.float64]) -> None:
    for j, value in enumerate(point):
        model.x[j].set_value(float(value), skip_validation=True)


def check_trace(source: Source, point: NDArray[np.float64], objective: Expression, rows: list[Expression]) -> None:
    """Raises unless the expressions, whose variables are at the point, have S2MPJ's own values."""
    has_objective = len(getattr(source, "objgrps", ())) > 0 or hasattr(source, "H")
    expected = [source.fx(point) if has_objective else 0.0, *(source.cx(point).ravel() if rows else ())]
    np.testing.assert_allclose([pyo.value(e) for e in (objective, *rows)], expected, rtol=1e-7, atol=1e-8)


def build(name: str) -> Model:
    """The model of `NAME`, or of `NAME_K` with the size parameter K, at its standard start."""
    stem, *parameters = name.split("_")
    module = import_problem(stem)
    source = getattr(module, stem)(*map(int, parameters))
    source.getglobs()

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(source.n), bounds=lambda _, j: (finite(source.xlower[j]), finite(source.xupper[j])))
    objective, rows = trace(module, source, model)

    start = source.x0.ravel().astype(float)
    nearby = start + 1e-3 * np.random.default_rng(0).uniform(size=source.n)
    for point in (nearby, start):  # the start comes last, to stay in the model
        move_to(model, point)
        check_trace(source, point, objective, rows)

    model.f = pyo.Objective(expr=objective)
    model.c = pyo.ConstraintList()
    for i, row in enumerate(rows):
        if pyo.is_potentially_variable(row):
            model.c.add((finite(source.clower[i]), row, finite(source.cupper[i])))
    return model
