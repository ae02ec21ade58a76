"""Exact proximal-point steps, and certified fits of linear models."""

import importlib
from typing import TYPE_CHECKING

from . import _core
from ._core import Step
from ._interface import Loss, Regularizer
from .laws import LawViolation, check_laws
from .losses import (
    Absolute,
    EpsilonInsensitive,
    Exponential,
    HalfSquared,
    Hinge,
    Huber,
    Interval,
    Logistic,
    NegativeBinomial,
    NegLog,
    Quantile,
    SquaredHinge,
    Tweedie,
)
from .quadratic import (
    FactorizationMachine,
    QuadraticModel,
    QuadraticProxPoint,
    SquaredMargin,
)
from .regularizers import (
    L1,
    Blocks,
    Bounded,
    Bounds,
    ElasticNet,
    FusedLasso,
    GroupL2,
    GroupLasso,
    HalfSpace,
    L1Ball,
    L2Ball,
    L2Norm,
    LinfNorm,
    Monotone,
    Scaled,
    SecondOrderCone,
    Shifted,
    Simplex,
    SortedL1,
    SparseGroupLasso,
    SquaredL2,
    Tilted,
    TotalVariation,
    Weighted,
    Zero,
)
from .saga import Certificate, PointSaga
from .softmax import SoftmaxProxPoint, SoftmaxStep
from .sparse import SparseProxPoint, SparseStep
from .spectral import Affine, NuclearNorm, Quadratic
from .steps import (
    BatchStep,
    Epoch,
    ProxPoint,
    aprox,
    aprox_batch,
    prox_linear,
    prox_linear_batch,
)

__version__ = _core.VERSION

__all__ = [
    "L1",
    "Absolute",
    "Affine",
    "BatchStep",
    "Blocks",
    "Bounded",
    "Bounds",
    "Certificate",
    "ElasticNet",
    "Epoch",
    "EpsilonInsensitive",
    "Exponential",
    "FactorizationMachine",
    "FusedLasso",
    "GroupL2",
    "GroupLasso",
    "HalfSpace",
    "HalfSquared",
    "Hinge",
    "Huber",
    "Interval",
    "L1Ball",
    "L2Ball",
    "L2Norm",
    "LawViolation",
    "LinfNorm",
    "Logistic",
    "Loss",
    "Monotone",
    "NegLog",
    "NegativeBinomial",
    "NuclearNorm",
    "Path",
    "PointSaga",
    "ProxClassifier",
    "ProxCox",
    "ProxPoint",
    "ProxRegressor",
    "Quadratic",
    "QuadraticModel",
    "QuadraticProxPoint",
    "Quantile",
    "Regularizer",
    "Scaled",
    "SecondOrderCone",
    "Shifted",
    "Simplex",
    "SoftmaxProxPoint",
    "SoftmaxStep",
    "SortedL1",
    "SparseGroupLasso",
    "SparseProxPoint",
    "SparseStep",
    "SquaredHinge",
    "SquaredL2",
    "SquaredMargin",
    "Step",
    "Tilted",
    "TotalVariation",
    "Tweedie",
    "Weighted",
    "Zero",
    "aprox",
    "aprox_batch",
    "check_laws",
    "load",
    "neg_deviance",
    "path",
    "prox_linear",
    "prox_linear_batch",
]

if TYPE_CHECKING:
    from .estimators import ProxClassifier, ProxRegressor
    from .model_files import load
    from .paths import Path, path
    from .scoring import neg_deviance
    from .survival import ProxCox
else:
    # scikit-learn takes a second to import, which neither the steps nor the command should pay.
    _ON_DEMAND = {
        "ProxClassifier": ".estimators",
        "ProxRegressor": ".estimators",
        "ProxCox": ".survival",
        "Path": ".paths",
        "path": ".paths",
        "load": ".model_files",
        "neg_deviance": ".scoring",
    }

    def __getattr__(name: str) -> object:
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_ON_DEMAND[name], __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
