import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lpts.estimators.shared.leverage import clipped_weights
from lpts.process.guesses import first_guess
from lpts.process.specification import Specification
from lpts.utils.batches import batched, batched_property, in_batch, padded
from lpts.utils.lockstep import run, run_all


def test_jobs_of_like_shapes_and_options_share_a_call():
    calls = []

    def totals(values, start, power):
        calls.append((*values.shape, power))
        return start + np.nansum(values**power, axis=0), values[:2]

    async def job(n, power):
        total, first = await batched(totals, padded(np.arange(n)), n, power=power)
        return total, first.tolist()

    jobs = [(5, 1), (200, 1), (100, 1), (7, 2)]
    expected = [(n + sum(k**power for k in range(n)), [0, 1]) for n, power in jobs]
    assert run_all(job(*each) for each in jobs) == expected
    assert calls == [(128, 2, 1), (256, 1, 1), (128, 1, 2)]


def test_a_batched_property_is_worked_out_once_whoever_asks_first():
    counts = []

    def doubled(numbers):
        counts.append(len(numbers))
        return 2 * numbers

    class Number:
        def __init__(self, value):
            self.value = value

        @batched_property
        async def double(self):
            return await batched(doubled, self.value)

    numbers = [Number(k) for k in range(4)]
    assert numbers[3].double == 6
    assert run_all(in_batch(each, "double") for each in numbers) == [0, 2, 4, 6]
    assert [each.double for each in numbers] == [0, 2, 4, 6]
    assert counts == [1, 3]


@pytest.mark.parametrize("work", [first_guess, clipped_weights])
@pytest.mark.parametrize(
    "spec", [Specification(1, 0, 1), Specification(2, 0, 1, 1, 0, 1, 4, regressors=("x",))]
)
def test_a_series_is_set_up_in_a_batch_exactly_as_it_is_alone(work, spec):
    rng, samples = np.random.default_rng(0), []
    for k, n in enumerate([*rng.integers(20, 300, 200), 128, 129, 1500]):
        y = rng.standard_t(1.5, n) * (rng.random(n) < [1, 1, 0.2, 0][k % 4])
        y[n // 2] += 1e12 * (k % 5 == 0)
        samples.append((spec, y, rng.normal(size=(n, len(spec.regressors)))))
    for sample, found in zip(samples, run_all(work(*each) for each in samples), strict=True):
        assert_array_equal(found, run(work(*sample)))
