import pytest

from baselines import Fifo, tree_search
from edge_env import InputError, Scenario, load_scenario, load_trace, run


@pytest.fixture
def log(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return tmp_path / "log.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "TIMESTAMP,Tokens\n2023-11-16 23:59:59.0000000,3\n2023-11-17 00:00:00.5000000,4\n2023-11-17 00:00:02,5",
        "time\n2024-03-31T00:00:00Z\n2024-03-31T02:00:01.5+02:00\n2024-03-31T00:00:03+00:00\n",
        "id,Date Time\na,31/01/2024 23:59:59\nb,01/02/2024 00:00:00.5\nc,01/02/2024 00:00:02\n",
        "time\n1/31/2024 11:59:59 PM\n2/1/2024 12:00:00.5 AM\n2/1/2024 12:00:02 AM\n",
        "arrival_s\n13\n10\n11.5\n",
        "Requests, café\r\n\r\nid; Arrival Time [s] \r\n1;0\r\n;\r\n2;1,5\r\n3;3\r\n",
        'id\tarrivalMs\r"a\tb"\t0\rc\t1500\rd\t3e3\r',
        "time_ms;snr\n0;1,5\n1.500;2\n3.000;2\n",
        "ts\n1700000000000\n1700000001500\n1700000003000\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_usual_spellings_give_the_same_times(log, text, encoding):
    assert load_trace(log(text, encoding)).arrival.tolist() == [0, 1.5, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header with request times"),
        ("a,b\n1,2\n", "no header with request times"),
        ("time_s\n", "no rows"),
        ("time_s\n1\nnan\n", "line 3: 'nan'"),
        ("time_s,id\n1,a\n,b\n", "line 3"),
        ("time_s,id\n1,a\n2,5,b\n", "line 3: more cells"),
        ('time_s,id\n1,a\n"1,234",b\n', "line 3.*ambiguous"),
        ("id,time_s\na,1\nTotal,1\n", "line 3.*totals"),
        ("id,time_s\na,1\nb\n", "line 3"),
        ("time\n45306.41\n45306.42\n", "line 2.*day number"),
        ('[\n{"time_ms": 0},\n', "line 1.*nor is the whole file"),
        ("timestamp\n0\n1500\n", "trace_unit"),
        ("time\n03/04/2024 10:00\n04/04/2024 10:00\n", "day first or month first"),
        ("time\n2024-01-01 10:00Z\n2024-01-01 11:00\n", "line 3.*zone"),
        ("time\n2024-01-01 10:00\nsoon\n", "line 3: 'soon'"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(log, text, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        load_trace(log(text))


def test_a_unit_can_be_given_or_made_irrelevant(log):
    path = log("timestamp\n0\n1500\n")
    assert Scenario(trace=path, trace_unit="ms").requests["arrival"].tolist() == [0, 1.5]
    assert Scenario(trace=path, arrival_rate=4).requests["arrival"].tolist() == [0, 0.5]


def test_fractions_without_a_unit_are_seconds_with_a_notice(log):
    with pytest.warns(UserWarning, match="as seconds"):
        assert load_trace(log("time\n0\n1.5\n")).arrival.tolist() == [0, 1.5]


def test_a_trace_clears_an_inherited_rate_and_a_later_one_rescales(log):
    own_rate = load_scenario("busy", trace=log("time_s\n0\n1\n1\n8\n"))
    assert own_rate.arrival_rate is None
    assert own_rate.requests["arrival"].tolist() == [0, 1, 1, 8]
    assert own_rate.replace(arrival_rate=2).requests["arrival"].tolist() == [0, 0.25, 0.25, 2]


@pytest.mark.parametrize(("epochs", "generated"), [(None, 302), (4, 1), (5, 301), (999, 302)])
def test_an_evaluation_replays_the_log_at_most_once(log, epochs, generated):
    scenario = Scenario(trace=log("time_s\n0\n" + "1\n" * 300 + "8\n"), epochs=epochs)
    outcome = run(tree_search, scenario, 0)
    assert (outcome.generated, outcome.overflowed) == (generated, 0)
    assert Fifo().run(scenario, 0).generated == generated
