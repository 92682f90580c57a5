import pytest

from lpts.errors import collected_warnings, warn
from lpts.utils.lockstep import Call, run, run_all, stage


async def halvings(number, halve):
    count = 0
    with collected_warnings() as notes:
        while number > 1:
            number, count = await Call(halve, number), count + 1
            warn(str(number))
    return count, notes


def test_jobs_share_their_calls_and_keep_their_own_warnings():
    batches = []

    def halve(numbers):
        batches.append(numbers)
        return [each // 2 for each in numbers]

    found = run_all(halvings(each, halve) for each in (8, 1, 5))
    assert found == [(3, ["4", "2", "1"]), (0, []), (2, ["2", "1"])]
    assert batches == [[8, 5], [4, 2], [2]]
    assert run(halvings(8, halve)) == found[0]


def test_only_items_of_one_kind_go_together():
    async def company(word):
        return await Call(joined, word, len(word))

    def joined(words):
        return [" ".join(words)] * len(words)

    assert run_all(map(company, ["a", "bb", "c"])) == ["a c", "bb", "a c"]


def test_every_job_finishes_a_stage_before_any_starts_the_next():
    done = []

    async def job(name):
        for each in "xy":
            await stage(each)
            done.append(name + each)

    run_all(map(job, "ab"))
    assert done == ["ax", "bx", "ay", "by"]


@pytest.mark.parametrize("runner", [run, lambda task: run_all([task])])
def test_an_error_leaves_no_job_open(runner):
    with collected_warnings() as notes:
        with pytest.raises(ZeroDivisionError):
            runner(halvings(4, lambda numbers: [1 / 0]))
        warn("mine")
    assert notes == ["mine"]
