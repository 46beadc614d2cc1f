"""Later work may add to a released interface, and never take away."""

import interface
import pytest
from examples import FIXTURES


@pytest.fixture(scope="module")
def today():
    return interface.facts()


@pytest.mark.parametrize("pinned", sorted(FIXTURES.glob("interface/*.txt")), ids=lambda p: p.stem)
def test_a_released_interface_still_stands(pinned, today):
    released = set(pinned.read_text().splitlines())
    demands, before = (
        {one for one in facts if one.endswith("required")} for facts in (today, released)
    )
    assert sorted(released - before - today) == []
    # A call that was complete must still be.
    commands = {one.split()[0] for one in released if " takes --" in one}

    def was_released(demand):
        """A new command may share its name with an old function."""
        name, _, argument = demand.partition("(")
        is_of_its_kind = name in commands or not argument.startswith("--")
        return is_of_its_kind and f"{name} can be called" in released

    assert list(filter(was_released, demands - before)) == []
