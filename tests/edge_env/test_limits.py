"""Only the documented error comes out, whatever goes in."""

import gzip
import tracemalloc
from contextlib import suppress

import gymnasium as gym
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines import Fifo, tree_search
from edge_env import InputError, LatencyProfile, Scenario, load_profile, load_scenario, load_trace, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

numbers = st.one_of(st.floats(), st.integers(), st.sampled_from([0, 1, 0.5, 3, 1e-9, 1e12]))
values = st.recursive(
    st.one_of(numbers, st.none(), st.booleans(), st.text(max_size=5), st.sampled_from(["t4", "ms", "x" * 300, "."])),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["block_seconds", "time", "a"]), inner),
    max_leaves=4,
)
keys = st.sampled_from([*Scenario.model_fields, "base", "format", "self"])
headers = st.sampled_from(
    "time time_ms date deadline_s deadline_at exit accuracy size_bits snr batch block latency_ms block1_s x".split()  # noqa: SIM905
)
cells = st.one_of(
    numbers.map(str),
    st.text(max_size=4),
    st.sampled_from(["1", "2", "", "-", '"', "1,5", "1 ms", "1e308", "-1e308", "10:00:00", "9:99", "1/2/2024 1:00 PM"]),
    st.datetimes().map(str),
    st.sampled_from(["0001-01-01 00:00+23:00", "2024-01-01 10:00 +9999", "2018.13.27_13.58.29"]),
    st.sampled_from(["20240403125959", "1.7E+12", "Dec 31 23:59:59", "24/04/03 1:00 p. m.", "1\x01", "\u0661,5 ms"]),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file.toml"


def read_as_everything(path):
    for read in (load_trace, load_profile, load_scenario, lambda p: Scenario(snr_log=p), lambda p: Scenario(trace=p)):
        with suppress(InputError):
            read(path)


@settings(max_examples=500)
@given(st.dictionaries(keys, values | st.tuples(numbers, numbers), max_size=2))
def test_any_keys_give_a_working_environment_or_an_input_error(changes):
    with suppress(InputError):
        scenario = load_scenario(**changes)
        env = gym.make("EdgeInference-v0", scenario=scenario).unwrapped
        env.reset(seed=0)
        assert env.step(np.zeros(env.action_space.shape))[0] in env.observation_space


@settings(max_examples=400)
@given(st.data(), st.lists(headers, min_size=1, max_size=3), st.sampled_from([*",;\t ", "  "]))
def test_any_table_is_read_or_refused(path, data, header, delimiter):
    rows = data.draw(st.lists(st.lists(cells, min_size=len(header), max_size=len(header)), max_size=4))
    header = [*data.draw(st.sampled_from([["time_s"], ["batch"], []])), *header]
    rows = [[str(number + 1)] * (len(header) - len(row)) + row for number, row in enumerate(rows)]
    path.write_text("\n".join(delimiter.join(row) for row in [header, *rows]), "utf-8", "replace")
    read_as_everything(path)


@settings(max_examples=200)
@given(
    st.sampled_from(
        [b"", b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b'{"time": ', b"slot = ", b"time\n"]
    ),
    st.binary(max_size=30) | st.text('[]{}"1,:.e\n-', max_size=12).map(str.encode),
)
def test_any_bytes_are_read_or_refused(path, start, rest):
    path.write_bytes(start + rest)
    read_as_everything(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: "time_s\n" + "1\n" * 20_000_000, "20,000,000 lines"),
        (lambda: "time_s\n1\n" + "1," * 6_000_000, "line 3.*characters"),
        (lambda: "time_s" + ",x" * 20_000, "20,000 columns"),
        (lambda: "".join(f'{{"{n}": 1}}\n' for n in range(20_001)), "20,000 different keys"),
    ],
)
def test_a_table_past_a_limit_is_refused(path, text, message):
    path.write_text(text())
    with pytest.raises(InputError, match=message):
        load_trace(path)


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active["XFD1048576"] = "time_s", 1, 2
    book.save(path)
    load_trace(path)


def bomb(path):
    path.write_bytes(gzip.compress(bytes(10**7)) * 1000)
    load_trace(path)


@pytest.mark.parametrize(
    "attempt",
    [
        bomb,
        far_cell,
        lambda _: gym.make("EdgeInference-v0", arrival_rate=1e12),
        lambda _: gym.make("EdgeInference-v0", arrival_rate=1e12, capacity=5),
        lambda _: gym.make("EdgeInference-v0", slot=1e-9),
        lambda _: gym.make_vec("EdgeInference-v0", 10**9),
        lambda _: gym.make_vec("EdgeInference-v0", 10**4, capacity=10**5),
        lambda _: LatencyProfile(np.ones((65, 1))),
        lambda _: run(tree_search, Scenario(epochs=10**9), 0),
        lambda _: Fifo().run(Scenario(epochs=10**5, deadline=(0, 900)), 0),
    ],
)
def test_past_a_limit_the_refusal_comes_before_the_memory_is_taken(path, attempt):
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            attempt(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
