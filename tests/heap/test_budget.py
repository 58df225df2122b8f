"""The memory budget of docs/contributing.md, on the 32-bit build."""

import os

import pytest

from heap.image_life import BOARDS, live

KB = 1024

needs_32_bits = pytest.mark.skipif(
    not os.environ.get("WATTBID_MICROPYTHON32"), reason="WATTBID_MICROPYTHON32 is not set"
)


@needs_32_bits
@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_the_largest_images_leave_12_kb_to_the_system_and_10_kb_to_python(board):
    life = live(7.5, board)
    assert life.system_free >= 12 * KB and life.python_free >= 10 * KB, life
    assert life.learned and life.bids > 0.85 * life.periods > 45, life
    assert life.update == "updated"
