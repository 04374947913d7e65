"""Where the monitor, SC&MP, keeps what it shares with the cores and the host. It is version 4."""

from enum import IntEnum

VERSION, VERSION_WORD = b"4.0.0", 0x040000
SYSRAM_HEAP, SYSRAM_HEAP_END = 0xE500_1100, 0xE500_7000
SDRAM_HEAP = 0x6024_0000
STAGING, STAGING_BYTES = 0x6780_0000, 0x4_0000  # for a binary or a routing table on its way
SYSTEM_HEAP, SYSTEM_HEAP_END = STAGING + STAGING_BYTES, 0x6800_0000
MESSAGE_BYTES, N_MESSAGES = 292, 7

_SV = 0xE500_7F00


class Variable(IntEnum):
    """The addresses of a chip's system variables."""

    CHIP, SIZE, IS_ROUTED = _SV, _SV + 0x02, _SV + 0x06
    BOARD_VERSION, HAS_ETHERNET, MILLISECONDS = _SV + 0x0A, _SV + 0x0B, _SV + 0x10
    MEGAHERTZ, WATCHDOG, SYSRAM_HEAP, SDRAM_HEAP = _SV + 0x24, _SV + 0x43, _SV + 0x48, _SV + 0x4C
    IOBUF_BYTES, BUFFERS, BUFFER_WORDS = _SV + 0x50, _SV + 0x54, _SV + 0x58
    LINKS, FREE_MESSAGE, USED_MESSAGES = _SV + 0x65, _SV + 0x68, _SV + 0x6C
    TO_VIRTUAL, TO_PHYSICAL, N_CORES = _SV + 0x94, _SV + 0xA8, _SV + 0xBC
    STAGING, CORES, SYSTEM_HEAP, ROUTES = _SV + 0xC8, _SV + 0xCC, _SV + 0xD0, _SV + 0xD4
    TAGS, FREE_ROUTE, APPLICATIONS, OUTGOING = _SV + 0xDC, _SV + 0xE0, _SV + 0xE4, _SV + 0xEC
    ADDRESS, FIXED_ROUTE, VERSION = _SV + 0xF0, _SV + 0xF4, _SV + 0xFC


CORE_BLOCKS, CORE_BLOCK_BYTES = 0xE500_7000, 128


class Field(IntEnum):
    """Offsets in a core's block. The first are for its registers after an error."""

    REGISTERS, ERROR, PHYSICAL, STATE, APPLICATION = 0, 44, 45, 46, 47
    MAIL_IN, MAIL_OUT, COMMAND_IN, COMMAND_OUT = 48, 52, 56, 57
    NAME, USER = 72, 112


class CoreState(IntEnum):
    DEAD, OFF, ERROR, WATCHDOG, STARTING, READY, IN_MAIN, RUNNING = range(8)
    SYNC0, SYNC1, PAUSED, FINISHED = range(8, 12)
    IDLE = 15


class Signal(IntEnum):
    """Those that the monitor acts on. It passes any other on to the cores."""

    INIT, POWER_DOWN, STOP = range(3)
    SYNC0, SYNC1 = 4, 5


class Mail(IntEnum):
    NONE, MESSAGE, PING, SIGNAL = range(4)
