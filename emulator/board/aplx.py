"""Load a binary in SpiNNaker's format, APLX: a list of copies and fills, and then a call."""

import struct

from spikeloom.emulator.board.hardware import ITCM_BYTES, BadAddress, Hardware

_COPY, _COPY_RELATIVE, _FILL, _CALL = range(1, 5)
_MOST_RECORDS, _MOST_BYTES = 256, 2**27


def load_aplx(hardware: Hardware, core: int, address: int) -> tuple[int, int]:
    """Gives the bytes of ITCM that hold code, and the address at which to start."""
    hardware.view(core, 0, ITCM_BYTES)[:] = bytes(ITCM_BYTES)
    code_bytes = moved = 0
    for record in range(address, address + 16 * _MOST_RECORDS, 16):
        kind, destination, second, third = struct.unpack("<4I", hardware.view(core, record, 16))
        if kind == _CALL:
            if destination >= code_bytes or destination & 3 == 2:
                raise BadAddress(f"its binary starts at {destination:#010x}, where it has no code")
            return code_bytes, destination
        if kind not in (_COPY, _COPY_RELATIVE, _FILL):
            break
        size = -(-(second if kind == _FILL else third) // 32) * 32
        written = hardware.view(core, destination, size)
        if (moved := moved + size) > _MOST_BYTES:
            raise BadAddress("its binary is larger than its memory")
        if kind == _FILL:
            written[:] = struct.pack("<I", third) * (size // 4)
        else:
            source = second + record * (kind == _COPY_RELATIVE) & 0xFFFFFFFF
            written[:] = bytes(hardware.view(core, source, size))
        if destination < ITCM_BYTES:
            code_bytes = max(code_bytes, -(-(destination + size) // 4) * 4)
    raise BadAddress("what it was given is not an APLX binary")
