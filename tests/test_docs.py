import re
from dataclasses import fields
from pathlib import Path

import pytest

from wignerci.results.record import Summary
from wignerci.spec.models import TABLES
from wignerci.spec.reading import parse_spec

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("table", TABLES)
def test_the_reference_lists_exactly_the_keys_of_each_table(table):
    section = (DOCS / "spec.md").read_text().split(f"## `[{table}]`")[1].split("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)`", section, re.MULTILINE)) == set(TABLES[table].model_fields)


def test_the_spec_in_the_manual_is_valid():
    (text,) = re.findall(r"```toml\n(.*?)```", (DOCS / "spec.md").read_text(), re.DOTALL)
    assert parse_spec(text).system.electrons == 4


def test_every_field_of_the_summary_is_documented():
    text = (DOCS / "commands.md").read_text()
    assert [field.name for field in fields(Summary) if f"`{field.name}`" not in text] == []
