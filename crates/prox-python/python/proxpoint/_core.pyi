from collections.abc import Callable, Sequence
from typing import Literal, Self, TypeAlias, TypedDict, final, type_check_only

from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from ._arrays import Array, Columns, MatrixLike, Rows
from ._cells import Cells
from ._data import Data
from ._files import Layout
from ._interface import Loss, Regularizer
from ._settings import Settings
from .saga import _Run
from .steps import _Plan

__all__ = [
    "MAX_AVERAGING_POWER",
    "VERSION",
    "Decomposed",
    "Encoder",
    "LazyPoint",
    "Learner",
    "Step",
    "Stepper",
    "answer",
    "balanced_factors",
    "check_regularizer",
    "combine",
    "command",
    "concordance",
    "conjugate_domain",
    "deviance",
    "duals_from_gram",
    "evaluate_loss",
    "evaluate_quadratic",
    "evaluate_regularizer",
    "find_violation",
    "fit",
    "fit_partitions",
    "log_exposures",
    "log_link_losses",
    "loss_for_classes",
    "mean_weight",
    "merged_mean",
    "named_losses",
    "one_class",
    "partial_fit",
    "path",
    "path_partitions",
    "predict",
    "quadratic_step",
    "read_model",
    "saga_certify",
    "saga_epoch",
    "schema_columns",
    "score",
    "score_sums",
    "softmax_epoch",
    "softmax_step",
    "splits",
    "write_model",
]

MAX_AVERAGING_POWER: int
VERSION: str

# Each row's offset, weight, label and count.
_Samples: TypeAlias = tuple[Array | None, ...]
_Listener: TypeAlias = Callable[[int, float], object] | None
# The weights of shape (scores, columns), and the intercepts of shape (scores,).
_Model: TypeAlias = tuple[Array, Array]

@type_check_only
class Report(TypedDict):
    objective: float
    gap: float | None
    iterations: int
    status: Literal["converged", "no optimum", "stalled", "unfinished"]

@type_check_only
class Search(TypedDict):
    # Each value, with its held-out loss, standard error and nonzero weights.
    candidates: list[tuple[float, float, float, int]]
    fold_losses: list[list[float]]
    # Places among the candidates.
    chosen: int
    least: int
    one_standard_error: int
    starts_at_threshold: bool
    has_levelled: bool
    # The number of candidates at which some fold fell short of its tolerance.
    unconverged: int

@type_check_only
class Outcome(Report):
    model: _Model
    passes: int
    methods: list[str]
    separating_columns: list[int]
    cross_validation: Search | None

@type_check_only
class Points(TypedDict):
    values: Array
    # The data, indices and indptr of a CSR matrix, with all scores of a value in one row.
    weights: tuple[Array, Array, Array]
    intercepts: Array
    reports: list[Report]

@type_check_only
class Saved(TypedDict):
    loss: str
    parameter: tuple[str, float] | None
    model: _Model
    # Each label, with the number that it spells.
    labels: list[tuple[str, float | None]]
    rows: int
    # The schema of a table, or else the LIBSVM index of each weight.
    document: str | None
    indices: Array
    targets: list[str]
    learner: Learner | None

@final
class Encoder:
    def __new__(cls, document: str | None) -> Self: ...
    def learn(self, name: str, cells: Cells, weights: Array | None) -> Array | None: ...
    def read(self, position: int, cells: Cells) -> Array | None: ...
    def notes(self) -> list[tuple[str, str, list[str]]]: ...
    def document(self, target: str, has_means: bool, has_header: bool) -> str: ...

@final
class Step:
    def __new__(cls, loss: float, penalty: float, dual: float) -> Self: ...
    @property
    def loss(self) -> float: ...
    @property
    def penalty(self) -> float: ...
    @property
    def dual(self) -> float: ...
    def __getnewargs__(self) -> tuple[float, float, float]: ...

@disjoint_base
class Stepper:
    def __new__(cls, loss: Loss, regularizer: Regularizer | None = None) -> Self: ...
    @property
    def loss(self) -> Loss: ...
    @property
    def regularizer(self) -> Regularizer | None: ...
    def step(
        self,
        x: Array,
        eta: ArrayLike,
        a: MatrixLike,
        b: float,
        *,
        weight: float | None = None,
        label: float | None = None,
        count: float | None = None,
        loss: Loss | None = None,
    ) -> Step: ...
    def _row(self, x: Array, etas: Array, a: Array, samples: _Samples) -> Step: ...
    def _linear(self, x: Array, eta: float, value: float, gradient: Array) -> Step: ...
    def _batch(
        self,
        method: str,
        x: Array,
        eta: float,
        rows: Rows,
        samples: _Samples,
        losses: Sequence[Loss] | None,
    ) -> tuple[float, float, Array, Array]: ...
    def _epoch(self, x: Array, rows: Rows, plan: _Plan) -> float: ...

@final
class LazyPoint:
    def __new__(cls, regularizer: Regularizer | None, x: Array) -> Self: ...
    def step(
        self,
        loss: Loss,
        eta: float,
        indices: Array,
        values: Array,
        numbers: tuple[float | None, ...],
        control: tuple[float, float] | None,
    ) -> tuple[float, float]: ...
    def weight(self, j: int) -> float | None: ...
    def set_weight(self, j: int, value: float) -> None: ...
    def add_to_linear_term(self, indices: Array, values: Array) -> None: ...
    def start_averaging(self, power: int) -> None: ...
    def vector(self, name: str) -> Array: ...

@final
class Decomposed:
    def __new__(cls) -> Self: ...

@final
class Learner:
    def __new__(cls, json: str) -> Self: ...
    def to_json(self) -> str: ...
    def outcome(self) -> Outcome | None: ...

def command(arguments: Sequence[str]) -> int: ...
def conjugate_domain(loss: Loss) -> tuple[float, float]: ...
def duals_from_gram(
    loss: Loss, gram: Array, margins: Array, rounding: float
) -> list[float] | None: ...
def evaluate_loss(
    loss: Loss, method: str, alphas: Array, points: Array
) -> Array | None: ...
def check_regularizer(regularizer: Regularizer | None) -> None: ...
def evaluate_regularizer(
    regularizer: Regularizer, method: str, eta: float, x: Array
) -> float | None: ...
def find_violation(
    loss: Loss | None, regularizer: Regularizer | None, cases: int, seed: int
) -> tuple[str, str] | None: ...
def quadratic_step(
    loss: Loss, x: Array, eta: float, parts: tuple[object, ...], samples: _Samples
) -> Step: ...
def evaluate_quadratic(
    parts: tuple[object, ...], method: str, t: float, v: Array
) -> float | None: ...
def saga_epoch(run: _Run, x: Array, eta: float) -> tuple[float, Array, int]: ...
def saga_certify(run: _Run, x: Array) -> tuple[float, float | None]: ...
def softmax_step(
    regularizer: Regularizer | None,
    w: Array,
    etas: Array,
    a: Array,
    label: int,
    weight: float,
) -> tuple[float, float, Array]: ...
def softmax_epoch(
    regularizer: Regularizer | None,
    w: Array,
    rows: Rows,
    samples: tuple[Array, Array, Array],
    progress: _Listener,
) -> float: ...
def named_losses() -> list[tuple[str, bool, bool]]: ...
def loss_for_classes(h: Loss) -> str: ...
def log_link_losses() -> list[str]: ...
def schema_columns(document: str) -> tuple[list[tuple[str, str, list[str]]], bool]: ...
def read_model(path: str) -> Saved: ...
def write_model(
    path: str,
    settings: Settings,
    model: _Model,
    layout: Layout,
    labels: Sequence[str],
    rows: int,
    learner: Learner | None,
) -> None: ...
def concordance(settings: Settings, data: Data, model: _Model) -> float: ...
def deviance(settings: Settings, data: Data, model: _Model) -> float: ...
def fit(settings: Settings, data: Data, initial: _Model | None) -> Outcome: ...
def one_class(
    settings: Settings, data: Data, columns: int
) -> tuple[list[float], float] | None: ...
def fit_partitions(
    settings: Settings,
    columns: int,
    classes: int,
    initial: _Model | None,
    round: Callable[[Array], Array],
) -> Outcome: ...
def answer(
    settings: Settings, data: Data, state: Sequence[Array], message: Array
) -> tuple[list[Array], Array]: ...
def combine(replies: Sequence[Array]) -> Array: ...
def path(settings: Settings, data: Data) -> Points: ...
def path_partitions(
    settings: Settings, columns: int, classes: int, round: Callable[[Array], Array]
) -> Points: ...
def splits(settings: Settings, data: Data) -> list[list[Array]]: ...
def merged_mean(parts: Sequence[tuple[float, float]]) -> float: ...
def mean_weight(weights: Array) -> float: ...
def balanced_factors(totals: Sequence[float]) -> list[float]: ...
def log_exposures(exposures: Array) -> Array: ...
def score_sums(targets: Array, predictions: Array, weights: Array) -> list[float]: ...
def score(parts: Sequence[Sequence[float]], is_accuracy: bool) -> float: ...
def partial_fit(
    settings: Settings,
    data: Data,
    initial: _Model | None,
    seen: tuple[int, float | None],
    classes: int | None,
    learner: Learner | None,
    defers: bool,
) -> tuple[Outcome | None, Learner | None]: ...
def predict(
    output: str, loss: str, model: _Model, rows: Rows | Columns, offsets: Array | None
) -> Array: ...
