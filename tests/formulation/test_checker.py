"""The checker against enumeration and the evaluator. No certificate, however false, may prove too little."""

import ast
import io
import sys
import time
import zipfile
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import satqkd
from satqkd.formulation import checker
from satqkd.solvers.core.run import Run, Stop, proofs_of
from satqkd.solvers.core.workers import worker_pool
from satqkd.solvers.index.station_tree import StationTree
from support.cases import CASES, case, mixed_case, problem_of
from support.exact import KINDS, possible_transfers


@cache
def certificate_for(instance, with_tree):
    """From a run that holds no schedule, so that its tree cannot stop early."""
    run = Run(satqkd.Grid.of(instance), Stop(None, 0.0, None))
    run.prove(pricing := satqkd.Relaxation(run.grid).solve())
    if with_tree and run.grid.reach:
        with worker_pool(run) as workers:
            tree = StationTree(workers, pricing)
            for _ in range(4):
                tree.step()
    return proofs_of(run)["certificate"]


def changed(certificate, rng):
    """One of a forger's tricks, on a copy."""
    own = {name: np.array(array) for name, array in certificate.items()}
    numbers = [name for name, array in own.items() if array.dtype.kind == "f" and array.size]
    of_nodes = [name for name in own if checker.ARRAYS[name][1:2] == "n"]
    trick = rng.integers(8 if len(own.get("nodes", ())) else 2)
    if trick < 2:
        array = own[rng.choice(numbers)]
        array *= rng.choice([0, 0.5, 0.97, 1.1, 30], array.shape if trick else None)
    elif trick == 2:
        own["cutoff"] *= rng.random()
    elif trick == 3:  # Caps and floors.
        own["bands"] *= rng.uniform(0.3, 1.2, (len(own["bands"]), 2, 1))
    elif trick < 6:  # A branch is dropped or doubled.
        order = np.arange(len(own["nodes"]))
        k = rng.choice(order)
        order = np.delete(order, k) if trick == 4 else np.insert(order, k, k)
        own |= {name: own[name][order] for name in of_nodes}
    elif trick == 6:  # One node's proof stands for all.
        k = rng.integers(len(own["nodes"]))
        for name in ("bands", "multipliers", "shares", "slopes"):
            own[name][:] = own[name][k]
    else:
        own["nodes"][rng.integers(len(own["nodes"])), rng.integers(6)] = rng.integers(-1, 4)
    return own


def proven(instance, certificate):
    try:
        with checker.reading(Path("certificate")):
            return checker.proven_bound(problem_of(instance), certificate)
    except checker.Unusable:
        return None


def forgeries(numbered, scale):
    """The bound that each gives, and the optimum."""
    for number in range(CASES):
        (instance, optimum, _), rng = numbered(number, scale), np.random.default_rng(number)
        honest = certificate_for(instance, numbered is case)
        if "cutoff" in honest:  # With no cutoff to hide behind, each node must hold by itself.
            honest = honest | {"cutoff": np.array(0.0)}
        yield proven(instance, honest), optimum
        for _ in range(4):
            forged = changed(honest, rng)
            yield proven(instance, changed(forged, rng) if rng.random() < 0.5 else forged), optimum


@pytest.mark.parametrize("scale", ["ordinary", "wild"])
@pytest.mark.parametrize("numbered", [case, mixed_case])
def test_no_changed_certificate_proves_less_than_the_optimum(numbered, scale):
    accepted = [(bound, optimum) for bound, optimum in forgeries(numbered, scale) if bound is not None]
    assert all(bound >= optimum for bound, optimum in accepted)
    assert len(accepted) > 3 * CASES


def test_a_certificate_is_held_against_the_instance_that_is_given():
    cases, accepted = [case(number, "ordinary") for number in range(CASES)], 0
    for k, (instance, _, _) in enumerate(cases):
        for other, optimum, _ in cases[k + 1 : k + 12]:
            bound = proven(other, certificate_for(instance, True))
            assert bound is None or bound >= optimum
            accepted += bound is not None
    assert accepted > CASES


PLANTED = {
    "most_worth": lambda function: lambda *given: function(*given) * 97 // 100,
    "most_profit": lambda function: lambda *given: function(*given) * 9 // 10,
    "pieces_by_station": lambda function: lambda problem: {n: p[1:] for n, p in function(problem).items()},
}


@pytest.mark.parametrize("name", PLANTED)
def test_an_error_in_the_checker_would_be_noticed(name, monkeypatch):
    monkeypatch.setattr(checker, name, PLANTED[name](getattr(checker, name)))
    assert any(bound is not None and bound < optimum for bound, optimum in forgeries(case, "ordinary"))


@pytest.mark.parametrize("numbered", [case, mixed_case])
def test_it_agrees_with_the_evaluator_on_random_schedules(numbered):
    verdicts = []
    for number in range(3 * len(KINDS)):
        instance, rng = numbered(number, "ordinary")[0], np.random.default_rng(number)
        problem, transfers = problem_of(instance), [own for own, _ in possible_transfers(instance)]
        for _ in range(20 * bool(transfers)):
            picks = [transfers[k] for k in rng.integers(len(transfers), size=rng.integers(4))]
            picks = [replace(own, end_s=own.end_s + int(rng.choice([0] * 8 + [-10, 5, 10]))) for own in picks]
            schedule = sorted(picks, key=lambda own: own.start_s)
            try:
                objective = Fraction(satqkd.evaluate(instance, schedule).objective)
            except satqkd.InputError:
                with pytest.raises(checker.Invalid):
                    checker.deliveries(problem, [own.row() for own in schedule])
                verdicts.append(False)
                continue
            arrived, slack = checker.deliveries(problem, [own.row() for own in schedule]), Fraction(1, 10**9)
            assert checker.reaches(problem, arrived, objective - slack)
            assert not checker.reaches(problem, arrived, objective + slack)
            verdicts.append(True)
    assert 0.2 < np.mean(verdicts) < 0.8


def archive(**arrays):
    np.savez(content := io.BytesIO(), **arrays)
    return content.getvalue()


def swollen():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as own:
        own.writestr("prices.npy", bytes(2_000_000))
    return content.getvalue()


MALFORMED = {
    "not a zip file": lambda own: b"prices",
    "zip file": lambda own: archive(**own)[:-30],
    "the limit is": lambda own: swollen(),
    "allow_pickle": lambda own: archive(**own | {"prices": np.array([{}])}),
    "version": lambda own: archive(**own | {"version": 2}),
    "prices should lie": lambda own: archive(**own | {"prices": own["prices"] * np.nan}),
    "multipliers should lie": lambda own: archive(**own | {"multipliers": -1 - own["multipliers"]}),
    "does not fit": lambda own: archive(**own | {"slopes": own["slopes"][..., None]}),
    "wrong type": lambda own: archive(**own | {"nodes": own["nodes"] * 1.0}),
    "no prices": lambda own: archive(version=1),
    "no open branch": lambda own: archive(**own | {"nodes": own["nodes"] + [5, 0, 0, 0, 0, 0]}),
    "too many steps": lambda own: archive(**own | {"nodes": own["nodes"] + [0, 0, 10**15, 0, 0, 0]}),
}


@pytest.mark.parametrize("cause", MALFORMED)
def test_a_malformed_or_oversized_certificate_is_refused_plainly(cause, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(checker, "MAX_BYTES", 1_000_000)
    instances = (case(number, "ordinary")[0] for number in range(100))
    instance = next(own for own in instances if "nodes" in certificate_for(own, True))
    satqkd.write_instance(instance, tmp_path / "instance.json")
    satqkd.write_result(satqkd.solve(instance, "greedy"), tmp_path)
    (tmp_path / "certificate.npz").write_bytes(MALFORMED[cause](certificate_for(instance, True)))
    started_s = time.thread_time()
    assert checker.main(tmp_path / "instance.json", tmp_path) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and "certificate.npz: " in err and cause in err
    assert time.thread_time() - started_s < 5


def test_it_is_one_short_file_that_imports_only_numpy_and_the_standard_library():
    text = Path(checker.__file__).read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(text)))
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {"." * node.level + node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {"numpy"}
    assert text.count("\n") <= 525
