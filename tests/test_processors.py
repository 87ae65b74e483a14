"""Results do not depend on which vector instructions the processor has."""

import ast
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from cbd_core import denoise
from cbd_core.examples import examples
from cbd_core.stats.arrays import order_of
from tests.browser import ROOT

# One coordinate with the sampler, alone and in groups; two with the sampler, and with spikes.
CASES = [
    ("flights", "adaptive"),
    ("pumps", "adaptive"),
    ("blood_pressure", "adaptive"),
    ("home_runs", "adaptive"),
    ("home_runs", "smooth"),
]
SORTS = {"argsort", "argpartition", "sort_values", "sort_index"}


def estimates():
    found = {}
    for key, prior in CASES:
        example = examples()[key]
        result = denoise(example.path, example.settings.changed(prior={"kind": prior}))
        for name, values in result.estimates.select_dtypes("number").items():
            found[f"{key}, {prior}: {name}"] = values.to_numpy(dtype=float)
    return found


def test_results_are_the_same_with_vector_instructions_off(tmp_path):
    """On a processor that has none to turn off, this shows only that a run can be repeated."""
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    off = f"{os.environ.get('NPY_DISABLE_CPU_FEATURES', '')} {' '.join(features)}"
    plain = {"NPY_DISABLE_CPU_FEATURES": off.strip(), "PYTHONPATH": str(ROOT)}
    if platform.machine().lower() in ("x86_64", "amd64"):
        plain["OPENBLAS_CORETYPE"] = "Nehalem"
    program = (
        "import sys, numpy, tests.test_processors as here\n"
        "assert not numpy.show_config('dicts')['SIMD Extensions'].get('found')\n"
        "numpy.savez(sys.argv[1], **here.estimates())"
    )
    path = tmp_path / "estimates.npz"
    subprocess.run([sys.executable, "-c", program, path], env=os.environ | plain, check=True)
    with np.load(path) as without:
        for name, values in estimates().items():
            is_rounded = "rank_lower" in name or "rank_upper" in name
            allowed = 1 if is_rounded else 1e-5 * np.nanstd(values)
            np.testing.assert_allclose(without[name], values, rtol=0, atol=allowed, err_msg=name)


def unstable_sorts(source):
    """The lines of calls that leave the order of ties to the processor."""
    tree = ast.parse(source)
    excused = [node for node in tree.body if getattr(node, "name", "") == order_of.__name__]
    tree.body = [node for node in tree.body if node not in excused]
    return [
        node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", getattr(node.func, "id", "")) in SORTS
        and "kind='stable'" not in map(ast.unparse, node.keywords)
    ]


def test_every_sort_keeps_ties_in_order():
    calls = "np.argsort(a)\na.argsort(kind='stable')\nf.sort_values('a')\nnp.argpartition(a, 3)"
    assert unstable_sorts(calls) == [1, 3, 4]
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for folder in ("cbd_core", "pages")
        for path in sorted((ROOT / folder).rglob("*.py"))
        for line in unstable_sorts(path.read_text(encoding="utf-8"))
    ]
    assert not found, f'Give kind="stable", or use `order_of`, at {", ".join(found)}'


@pytest.mark.parametrize("count", [0, 1, 50, 30_000])
def test_the_quick_order_is_the_stable_one(count):
    rng = np.random.default_rng(count)
    odd = rng.choice([-np.inf, -0.0, 0.0, 1.5, np.inf, np.nan], count)
    for values in (rng.normal(size=count), rng.integers(9, size=count), odd, np.ones(count)):
        assert np.array_equal(order_of(values), np.argsort(values, kind="stable"))
