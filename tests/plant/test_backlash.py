import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plant import Simulator, load_plant


def openings(commands, **servo):
    keys = {
        f"servo.{key}": value for key, value in ({"time_constant_s": 0, "rate_pu_s": 1e3} | servo).items()
    }
    simulator = Simulator(load_plant("medium-head", keys))
    return np.array([simulator.step(command).opening for command in commands])


def test_backlash_takes_half_its_gap_at_first_and_all_of_it_at_a_reversal():
    found = openings([0.804, 0.82, 0.811, 0.78], backlash_pu=0.01)
    assert found == pytest.approx([0.8, 0.815, 0.815, 0.785])


@given(st.lists(st.floats(0.7, 0.9), min_size=1, max_size=30), st.floats(0, 0.05), st.floats(0, 0.2))
def test_the_vanes_follow_the_gap_bookkeeping_of_vesipa(commands, gap, friction):
    ahead, opening, last, expected = gap / 2, 0.8, 0.8, []
    for command in commands:
        change, last = command - last, command
        room = ahead if change > 0 else gap - ahead
        opening += np.sign(change) * max(abs(change) - room, 0) * (1 - friction)
        ahead -= np.sign(change) * min(abs(change), room)
        expected.append(opening)
    assert openings(commands, backlash_pu=gap, backlash_friction=friction) == pytest.approx(
        expected, abs=1e-12
    )


def test_the_speed_limit_acts_on_the_actuator_so_crossing_the_gap_takes_time():
    found = openings([0.9] * 5, backlash_pu=0.04, rate_pu_s=0.1)
    assert found == pytest.approx([0.8, 0.8, 0.81, 0.82, 0.83])
