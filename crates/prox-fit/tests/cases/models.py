"""Writes models.json: small problems with optima that other solvers have found.

Run it with cvxpy, clarabel, glum and statsmodels installed. It does not use prox.
"""

import json
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from glum import GeneralizedLinearRegressor
from statsmodels.duration.hazard_regression import PHReg

Case = dict[str, Any]

ROWS, COLUMNS, OUTPUTS = 48, 5, 3
GROUPS = [0, 1, 0, 2, 1]

rng = np.random.default_rng(0)
X = np.round(rng.normal(size=(ROWS, COLUMNS)), 2) * (rng.random((ROWS, COLUMNS)) < 0.6)
TRUTH = np.array([[0.9, 0, -0.6, 0, 0], [-0.7, 0, 0.8, 0.1, 0], [0.1, 0, -0.4, 0, 0]])
Z = X @ TRUTH.T
claims = rng.poisson(np.exp(Z))
DATA = {
    "rows": X,
    "weights": rng.choice([0, 0.5, 1, 1, 2, 3], ROWS),
    "offsets": np.round(rng.normal(0, 0.4, ROWS), 2),
    "amounts": np.round(rng.gamma(2 * claims, 0.8), 2),
    "counts": rng.negative_binomial(2, 2 / (2 + 3 * np.exp(Z))),
    "numbers": np.round(Z + rng.normal(1, 0.5, Z.shape), 2),
    "classes": np.argmax(2 * Z + rng.gumbel(size=Z.shape), axis=1),
    "times": np.ceil(3 * rng.exponential(np.exp(-Z[:, 0]))),
    "events": rng.random(ROWS) < 0.7,
    "strata": rng.integers(0, 3, ROWS),
}


def given(case: Case, name: str, default: float) -> Any:
    return DATA[name] if case.get(name) else np.full(ROWS, default)


def targets(case: Case) -> Any:
    name = {"tweedie": "amounts", "negative-binomial": "counts", "poisson": "counts"}
    return DATA[name.get(case["loss"], "numbers")][:, : case.get("outputs", 1)]


def partial_likelihood(case: Case, z: Any, w: Any) -> Any:
    times, strata, total = DATA["times"], given(case, "strata", 0), 0
    events = DATA["events"] & (w > 0)
    for stratum, time in sorted(set(zip(strata[events], times[events]))):
        at_risk = (strata == stratum) & (times >= time) & (w > 0)
        tied = at_risk & events & (times == time)
        for gone in np.arange(tied.sum()) / tied.sum() * (case["ties"] == "efron"):
            logs = np.log((w * (1 - gone * tied))[at_risk])
            total += w[tied].mean() * cp.log_sum_exp(z[at_risk] + logs)
    return total - (w * events) @ z


def loss(case: Case, z: Any) -> Any:
    w, y, p = given(case, "weights", 1), targets(case), case.get("parameter")
    match case["loss"]:
        case "cox":
            return partial_likelihood(case, z[:, 0], w) / w.sum()
        case "softmax":
            own = cp.sum(cp.multiply(np.eye(OUTPUTS)[DATA["classes"]], z), axis=1)
            return w @ (cp.log_sum_exp(z, axis=1) - own) / w.sum()
        case "tweedie":
            each = cp.multiply(y, cp.exp((1 - p) * z)) / (p - 1)
            each += cp.exp((2 - p) * z) / (2 - p)
        case "negative-binomial":
            each = cp.multiply(y + 1 / p, cp.logistic(z + np.log(p)))
            each -= cp.multiply(y, z)
        case "poisson":
            each = cp.exp(z) - cp.multiply(y, z)
        case "squared":
            each = cp.square(z - y) / 2
        case "huber":
            each = cp.huber(z - y, p) / 2
        case "absolute":
            each = cp.abs(z - y)
    return cp.sum(w @ each) / w.sum()


def penalty(case: Case, x: Any) -> Any:
    if case.get("standardize"):
        w = given(case, "weights", 1)
        variances = np.cov(X.T, aweights=w, bias=True).diagonal()
        x = x @ np.diag(np.sqrt(variances))
    total = case.get("l1", 0) * cp.norm1(x) + case.get("l2", 0) * cp.sum_squares(x) / 2
    labels = np.array(case.get("groups", range(COLUMNS)))
    for part in [x] if case.get("joint") else [x[[k]] for k in range(x.shape[0])]:
        for group in set(labels) if "group_l2" in case else ():
            own = part[:, labels == group]
            total += case["group_l2"] * np.sqrt(own.size) * cp.norm(own, "fro")
        if "nuclear" in case:
            total += case["nuclear"] * cp.normNuc(part)
        if "variation" in case:
            total += case["variation"] * cp.norm1(cp.diff(cp.vec(part, order="C")))
    return total


def solved(case: Case) -> Case:
    """The objective is always evaluated at the weights that are stored."""
    k = OUTPUTS if case["loss"] == "softmax" else case.get("outputs", 1)
    x, intercepts = cp.Variable((k, COLUMNS)), cp.Variable((1, k))
    offsets = given(case, "offsets", 0)
    z = X @ x.T + offsets[:, None] @ np.ones((1, k))
    if case["loss"] != "cox":
        z += np.ones((ROWS, 1)) @ intercepts
    objective = loss(case, z) + penalty(case, x)
    if case["by"] == "glum":
        alpha = case.get("l1", 0) + case.get("l2", 0)
        family = f"{case['loss'].replace('-', '.')} ({case['parameter']})"
        model = GeneralizedLinearRegressor(
            family=family,
            link="log",
            alpha=alpha,
            l1_ratio=case.get("l1", 0) / (alpha or 1),
            gradient_tol=1e-11,
        )
        weights = given(case, "weights", 1)
        model.fit(X, targets(case)[:, 0], sample_weight=weights, offset=offsets)
        x.value, intercepts.value = model.coef_[None], [[model.intercept_]]
    elif case["by"] == "statsmodels":
        rows = {"strata": given(case, "strata", 0), "offset": offsets}
        model = PHReg(DATA["times"], X, DATA["events"], ties=case["ties"], **rows)
        x.value = model.fit(tol=1e-13).params[None]
        assert np.isclose(-model.loglike(x.value[0]) / ROWS, objective.value, 1e-13)
    else:
        problem = cp.Problem(cp.Minimize(objective))
        tolerances = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-9)
        problem.solve(cp.CLARABEL, max_step_fraction=0.8, **tolerances)
        assert problem.status == cp.OPTIMAL, case
    return {
        **case,
        "objective": objective.value,
        "x": x.value.ravel().round(8).tolist(),
    }


def cases() -> list[Case]:
    rows = {"weights": True, "offsets": True}
    groups = {"group_l2": 0.04, "groups": GROUPS}
    found: list[Case] = []
    for name, parameters in [
        ("tweedie", [1.1, 1.5, 1.9]),
        ("negative-binomial", [0.01, 0.5, 5]),
    ]:
        for p, more in zip(parameters, [{}, rows, {**rows, "l1": 0.03, "l2": 0.01}]):
            found.append({"loss": name, "parameter": p, **more, "by": "glum"})
        for more in [groups, {"variation": 0.05}, {"outputs": 3, "l1": 0.02}]:
            found.append({"loss": name, "parameter": parameters[1], **rows, **more})
    for own in [
        {"loss": "squared", "outputs": 3},
        {"loss": "squared", "outputs": 2, **rows, "standardize": True},
        {"loss": "huber", "parameter": 0.5, "outputs": 3, **rows},
        {"loss": "absolute", "outputs": 2, "weights": True},
        {"loss": "poisson", "outputs": 3, **rows},
        {"loss": "tweedie", "parameter": 1.4, "outputs": 3, **rows},
        {"loss": "softmax"},
        {"loss": "softmax", "weights": True, "standardize": True},
    ]:
        found.append({**own, **groups})
        for more in [
            {"group_l2": 0.04},
            {**groups, "l1": 0.01, "l2": 0.02},
            {"nuclear": 0.1},
            {"variation": 0.03},
        ]:
            found.append({**own, **more, "joint": True})
    for ties in ["efron", "breslow"]:
        cox = {"loss": "cox", "ties": ties}
        for more in [{}, {"strata": True, "offsets": True}]:
            found.append({**cox, **more, "by": "statsmodels"})
        for more in [
            {"l1": 0.05},
            {**rows},
            {**rows, "strata": True, "l1": 0.02, "l2": 0.05, "standardize": True},
            {"weights": True, **groups},
            {"strata": True, "variation": 0.05},
        ]:
            found.append({**cox, **more})
    return [{"by": "Clarabel", **case} for case in found]


if __name__ == "__main__":
    data = {name: (values + 0).tolist() for name, values in DATA.items()}
    lines = ",\n".join(json.dumps(solved(case)) for case in cases())
    text = f'{{"data": {json.dumps(data)},\n"cases": [\n{lines}\n]}}\n'
    Path(__file__).with_suffix(".json").write_text(text)
