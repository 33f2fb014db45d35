"""Each scenario key describes itself, and the help is made from that."""

import pydoc

from edge_env import Scenario
from edge_env.scenarios.described import ASSUMED, DERIVED, PAPER, key_rows
from edge_env.scenarios.keys import TraceColumns
from edge_env.scenarios.network import Model, Server, Split

NESTED = {"trace_columns": TraceColumns, "servers": Server, "models": Model, "splits": Split}
ROWS = {row.name: row for row in key_rows(Scenario)}


def test_every_key_has_a_description_a_unit_and_a_group():
    nested = {f"{name}.{inner}" for name, table in NESTED.items() for inner in table.model_fields}
    assert ROWS.keys() == Scenario.model_fields.keys() | nested
    assert [name for name, row in ROWS.items() if not (row.description.endswith(".") and row.unit and row.group)] == []


def test_every_default_says_where_it_comes_from():
    tables = {"": Scenario} | {f"{name}.": table for name, table in NESTED.items()}
    for prefix, table in tables.items():
        for name, field in table.model_fields.items():
            if field.default is not None and not field.is_required():
                assert ROWS[prefix + name].origin in (PAPER, DERIVED, ASSUMED), name
    assert [ROWS[name].origin for name in ("slot", "profile", "carry_over")] == [PAPER, DERIVED, ASSUMED]


def test_help_shows_every_key():
    text = pydoc.render_doc(Scenario)
    assert [name for name, row in ROWS.items() if f"{name} ({row.unit})" not in text] == []
    assert "band_hz (Hz): 20000000 [the paper's]" in text
