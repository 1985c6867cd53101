"""Who gets how many units, by the pace that each has proved."""

import contextlib
import random
from unittest import mock

import pytest

from gpumotif.run import dispenser
from gpumotif.run.dispenser import Dispenser, Taker
from gpumotif.run.pace import Pace, WorkDone


def pace_of(rate, latency=0):
    pace = Pace()
    pace.rate, pace.latency = rate, latency
    return pace


@pytest.fixture
def clock(monkeypatch):
    """It stands still until it is set."""

    class Clock:
        now = 0.0

        def perf_counter(self):
            return self.now

    monkeypatch.setattr(dispenser, "time", clock := Clock())
    return clock


def joined(units, *takers):
    queue = Dispenser([range(units)])
    for taker in takers:
        queue.join(taker)
    return queue


@pytest.mark.usefixtures("clock")
def test_a_worker_takes_half_of_its_proved_share_or_more_if_it_is_the_fastest():
    cpu, card = Taker("cpu", pace_of(100)), Taker("cuda:0", pace_of(900))
    queue = joined(10_000, cpu, card)
    assert [len(queue.take(it, 10_000).units) for it in (cpu, card)] == [500, 8_100]


class WouldWaitError(Exception):
    pass


def taken_at_once(queue, taker, most):
    """Or None."""
    with (
        mock.patch.object(queue._changed, "wait", side_effect=WouldWaitError),
        contextlib.suppress(WouldWaitError),
    ):
        return queue.take(taker, most)


@pytest.mark.usefixtures("clock")
def test_a_card_that_would_delay_the_end_takes_nothing():
    cpu, card = Taker("cpu", pace_of(100)), Taker("cuda:0", pace_of(900, latency=2))
    assert taken_at_once(joined(150, cpu, card), card, 150) is None
    assert taken_at_once(joined(250, cpu, card), card, 250) is not None


def test_the_units_of_a_late_card_are_dealt_again(clock):
    cpu, card = Taker("cpu", pace_of(1)), Taker("cuda:0", pace_of(1_000))
    queue = joined(5, cpu, card)
    late = queue.take(card, 5)
    clock.now = 0.021  # it was due at 0.005
    again = queue.take(cpu, 2)
    assert (late.units, again.units) == (range(5), range(2))
    assert (queue.finish(again), queue.finish(late), queue.is_closed) == (2, 3, True)


@pytest.mark.usefixtures("clock")
@pytest.mark.parametrize("seed", range(30))
def test_every_unit_is_finished_once_whatever_happens(seed):
    rng = random.Random(seed)
    takers = [Taker(f"cuda:{rng.randrange(3)}", pace_of(rng.choice([0, 1, 50]))) for _ in range(5)]
    queue, held, finished, fresh = joined(200, *takers), {}, set(), 0
    while not queue.is_closed:
        taker = rng.choice(takers)
        if (claim := held.pop(taker, None)) is None:
            with queue._changed:
                queue._deal_again(taker, rng.choice([0, 1e9]))
            held[taker] = taken_at_once(queue, taker, rng.randrange(1, 60))
        elif rng.random() < 0.2:
            queue.give_back(claim)
        else:
            fresh += queue.finish(claim)
            finished |= set(claim.units)
            assert fresh == len(finished)
    assert finished == set(range(200))


def steady(device, rate):
    pace = pace_of(rate)
    pace.mean_rate = rate
    return Taker(device, pace)


def seconds_waited(queue, taker, clock, monkeypatch):
    """Each of its waits moves the clock on."""
    before = clock.now

    def wait(seconds):
        clock.now += seconds
        assert clock.now < 1_000, "it waits for ever"

    monkeypatch.setattr(queue._changed, "wait", wait)
    assert queue.take(taker, 1)
    return clock.now - before


def test_the_cpu_leaves_all_to_a_far_faster_card_until_that_stalls(clock, monkeypatch):
    cpu, card = steady("cpu", 100), steady("cuda:0", 1_000)
    queue = joined(10_000, cpu, card)
    assert len(queue.take(card, 10_000).units) == 10_000
    assert seconds_waited(queue, cpu, clock, monkeypatch) == pytest.approx(80, abs=0.1)


@pytest.mark.parametrize("holders_rate", [0, 1_000])
def test_a_stuck_cards_idle_workers_do_not_keep_the_cpu_waiting(holders_rate, clock, monkeypatch):
    cpu, holder = steady("cpu", 100), steady("cuda:0", holders_rate)
    idle = [steady("cuda:0", 1_000) for _ in range(11)]
    queue = joined(1_000, cpu, holder, *idle)
    assert len(queue.take(holder, 1_000).units) == 1_000
    assert seconds_waited(queue, cpu, clock, monkeypatch) == pytest.approx(8, abs=0.1)


def test_a_cpu_that_had_to_compile_is_not_taken_for_slow(clock, monkeypatch):
    cpu, card = Taker("cpu", Pace()), steady("cuda:0", 10)
    cpu.pace.add(1, seconds=5)
    queue = joined(3_000, cpu, card)
    queue.take(card, 10)
    assert seconds_waited(queue, cpu, clock, monkeypatch) == 0
    cpu.pace.add(1, seconds=1e-9)
    assert cpu.pace.mean_rate == pytest.approx(1e9)


def test_the_cpu_works_beside_a_card_of_like_speed(clock, monkeypatch):
    cpu, card = steady("cpu", 100), steady("cuda:0", 150)
    queue = joined(10_000, cpu, card)
    assert len(queue.take(card, 10_000).units) < 6_000
    assert seconds_waited(queue, cpu, clock, monkeypatch) == 0


@pytest.mark.usefixtures("clock")
def test_spare_cores_are_left_idle(monkeypatch):
    threads = [steady("cpu", 100) for _ in range(3)]
    queue = joined(10_000, *threads)
    queue.spare_cores = 1
    first, _ = (queue.take(it, 10) for it in threads[:2])
    monkeypatch.setattr(queue._changed, "wait", lambda _: queue.finish(first))
    queue.take(threads[2], 10)
    assert queue.left == 9_990


@pytest.mark.usefixtures("clock")
def test_only_a_single_gpus_batches_go_unbalanced():
    for device, expected in (("cuda:0", 1_000), ("cluster", 250)):
        takers = [steady(device, 100) for _ in range(2)]
        assert len(joined(1_000, *takers).take(takers[0], 1_000).units) == expected


@pytest.mark.usefixtures("clock")
def test_the_forecast_counts_the_pace_of_every_worker_and_not_what_they_hold():
    threads = [steady("cpu", 100) for _ in range(4)]
    queue = joined(1_000, *threads)
    queue.take(threads[0], 40)
    assert queue.seconds_queued() == 960 / 400
    queue.join(steady("cpu", 0))
    assert queue.seconds_queued() is None


def test_a_first_batch_is_a_warm_up():
    pace = Pace()
    pace.add(1, seconds=8)
    pace.add(1, seconds=8)  # it began before the first had ended
    assert pace.rate == 0
    pace.add(3, seconds=1e-9)
    assert pace.rate == pytest.approx(3e9)


def test_shares_weigh_work_by_what_it_costs_the_slowest_device():
    done = WorkDone()
    done.add("shared", "cpu", work=10, seconds=1)
    done.add("shared", "cuda:0", work=60, seconds=1)
    done.add("kept", "cpu", work=5_000, seconds=1)
    assert done.shares() == pytest.approx({"cpu": 2 / 8, "cuda:0": 6 / 8})
