"""The loads that are measured, and on whom."""

from dataclasses import dataclass, replace

from enipbench.results import Role

CONDITIONS = ("quiet", "stress", "traffic")
MAX_CONNECTIONS = 1024
FIRST_OUTPUT = 1000
DATA_SIZE = 32
SOAK_SECONDS = 600

ADAPTERS = (Role.ENIPD, Role.PEER, Role.REMOTE)
SENDERS = (*ADAPTERS, Role.FLOOR)
METERED_SENDERS = (Role.ENIPD, Role.PEER, Role.FLOOR)

TIMING = ("p50", "p99", "max", "delivered", "cpu")
CAPACITY = ("connections", "frame_cost", "cpu")
EXPLICIT = ("requests", "requests_per_cpu", "cpu", "answer_p99")
GROWTH = ("frame_cost", "delivered", "cpu", "resident", "faults")


@dataclass(frozen=True)
class Load:
    connections: int = 0
    rpi_us: int = 1000
    owners: bool = False
    own_outputs: bool = False  # each on an output assembly of its own, from FIRST_OUTPUT
    round_trip: bool = False
    sessions: int = 0
    churn_per_second: int = 0


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    load: Load
    shown: tuple[str, ...]
    roles: tuple[Role, ...] = ADAPTERS
    conditions: tuple[str, ...] = ("quiet",)
    length: float = 1  # in units of --duration
    searches_capacity: bool = False


ONE = Load(1, owners=True)
MANY = Load(128)

ONE_CASE = Case("one", "1 connection at 1 ms, both ways", ONE, TIMING, SENDERS, CONDITIONS)
FAST_CASE = Case(
    "fast",
    "1 connection at 100 µs, both ways",
    replace(ONE, rpi_us=100),
    TIMING,
    SENDERS,
    CONDITIONS,
)
SOAK_CASE = replace(
    FAST_CASE,
    name="soak",
    title="A long run at 100 µs, multiplier 512",
    shown=("seconds", "timed_out", *TIMING, "faults"),
    conditions=("quiet",),
)


def _disturbed(name: str, title: str, load: Load, figure: str) -> Case:
    return Case(name, title, load, ("p50", "p99", "delivered", figure, "faults"), length=0.75)


def _explicit(sessions: int) -> Case:
    title = f"Get_Attribute_Single on {sessions} sessions"
    return Case(f"explicit-{sessions}", title, Load(sessions=sessions), EXPLICIT, length=0.5)


def _growth(connections: int, rpi_us: int) -> Case:
    title = f"{connections} connections at {rpi_us // 1000} ms"
    load = Load(connections, rpi_us)
    return Case(f"growth-{connections}", title, load, GROWTH, METERED_SENDERS, length=0.5)


def _capacity(name: str, title: str, load: Load, roles: tuple[Role, ...]) -> Case:
    return Case(name, title, load, CAPACITY, roles, length=0.5, searches_capacity=True)


CASES = (
    ONE_CASE,
    FAST_CASE,
    Case("many", "128 connections at 1 ms", MANY, TIMING, SENDERS, CONDITIONS, length=0.75),
    Case(
        "round-trip",
        "Output, echo application, change-of-state input",
        replace(ONE, round_trip=True),
        ("p50", "p99", "max", "delivered"),
        (Role.ENIPD, Role.REMOTE),
        CONDITIONS,
    ),
    Case(
        "cyclictest",
        "Wake-up latency at 1 ms",
        Load(),
        ("p50", "p99", "max"),
        (Role.CYCLICTEST,),
        CONDITIONS,
    ),
    _disturbed(
        "flood",
        "128 connections at 1 ms, 16 flooding sessions",
        replace(MANY, sessions=16),
        "requests",
    ),
    _disturbed(
        "churn",
        "128 connections at 1 ms, one more opened and closed 500 times a second",
        replace(MANY, churn_per_second=500),
        "churn",
    ),
    _explicit(16),
    _explicit(256),
    # The same number of frames a second, so that only the number of connections differs.
    _growth(100, 1000),
    _growth(1000, 10000),
    _capacity("capacity", "Capacity at 1 ms, inputs only", Load(), SENDERS),
    _capacity(
        "capacity-owners",
        "Capacity at 1 ms, full traffic both ways",
        Load(owners=True, own_outputs=True),
        ADAPTERS,
    ),
)
