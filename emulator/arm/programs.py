"""Decode a whole program, as ARM code and as Thumb, since nothing says which word is which."""

from functools import lru_cache

import numpy as np

from spikeloom.emulator.arm.instructions import DISCARD, PC, UNDEFINED, Kind, decode
from spikeloom.emulator.arm.thumb import UNDEFINED_THUMB, aligns_pc, decode_thumb


@lru_cache(maxsize=8)  # decoding takes longer than a short run, and most runs have the same code
def decode_program(code: bytes, has_thumb: bool = False) -> np.ndarray:
    """A record for each word from address 0, then one for each halfword. Do not change them.

    Each part ends in two UNKNOWN records, so that a core which runs off the end stays in it.
    """
    words = np.append(np.frombuffer(code, "<u4"), [UNDEFINED] * 2)
    distinct, places = np.unique(words, return_inverse=True)
    arm = decode(distinct)[places]
    arm["address"] = 4 * np.arange(len(arm))
    arm["pc"] = arm["address"] + 8
    _resolve_branches(arm, 4)
    if not has_thumb:
        return arm
    halves = np.append(np.frombuffer(code, "<u2"), [UNDEFINED_THUMB] * 2)
    distinct, places = np.unique(halves, return_inverse=True)
    thumb = decode_thumb(distinct)[places]
    thumb["address"] = 2 * np.arange(len(thumb))
    thumb["pc"] = thumb["address"] + 4 & np.where(aligns_pc(halves), ~3, ~0)
    _resolve_branches(thumb, 2)
    return np.concatenate([arm, thumb], dtype=arm.dtype)


def install(cores: np.ndarray, first: int, size: int, has_thumb: bool = False) -> None:
    """Give cores the program of `size` bytes whose records start at `first` in the state's code."""
    cores["code"], cores["code_size"] = first, size
    cores["thumb_code"] = first + size // 4 + 2 if has_thumb else 0


def _resolve_branches(code: np.ndarray, size: int) -> None:
    """Those that close loops are the commonest of jumps, so their targets are found only once."""
    is_plain = (code["kind"] == Kind.BRANCH) & (code["rm"] == PC) & (code["rd"] == DISCARD)
    skipped = code["constant"] // size + 1
    target = np.arange(len(code)) + 1 + skipped
    is_plain &= (code["sets"] == (size == 2)) & (target >= 0) & (target < len(code))
    code["kind"][is_plain], code["constant"][is_plain] = Kind.LEAP, skipped[is_plain]
