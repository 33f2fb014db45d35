"""The manual's snippets run, and its tables name everything that there is."""

import json
import re
import runpy
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from agents.settings import TrainingSettings
from edge_bench.cli import build_parser
from edge_bench.comparing.policies import BUILT_IN
from edge_env import FEATURES, NETWORK_FEATURES, Scenario, load_scenario
from edge_env.scenarios.described import key_rows

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
with_key_tables = runpy.run_path(str(ROOT / "docs/key_tables.py"))["on_page_markdown"]


def as_built(page):
    return with_key_tables(page.read_text())


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def briefly(code):
    return (
        re.sub(r"learn\([\d_]+\)", "learn(1)", code)
        .replace('"busy")', '"busy", epochs=30)')
        .replace('evaluate("busy", {', 'evaluate("busy", seeds=1, policies={')
    )


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("edge-bench ")]


@each_page
def test_python_snippets_run(page, cli):
    for snippet in blocks(page, "python"):
        exec(briefly(snippet), {})


def test_the_notebook_runs(cli):
    cells, names = json.loads((ROOT / "examples/train_and_compare.ipynb").read_text())["cells"], {}
    exec(briefly("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")), names)
    assert "PPO" in names["evaluation"]._repr_html_()
    assert Path("ppo.gif").read_bytes().startswith(b"GIF")


@each_page
def test_commands_are_understood_and_links_lead_somewhere(page):
    for arguments in commands(page):
        build_parser().parse_args(arguments)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", as_built(page)):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", as_built(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_walk_through_runs_in_a_short_form(cli):
    page = ROOT / "docs/deployment.md"
    Path("latency.csv").write_text(blocks(page, "csv")[0])
    Path("site.toml").write_text(blocks(page, "toml")[0])
    Path("requests.csv").write_text("TIMESTAMP\n" + "".join(f"2024-01-01 10:00:{n / 10:04.1f}\n" for n in range(300)))
    shorter = {
        "train": ["--steps=64", "--option=envs=8", "--option=validation_epochs=5"],
        "evaluate": ["--seeds=2"],
        "plan": ["--seeds=2", "--epochs=5", "--jobs=1", "--target=0.7"],
        "inspect": [],
    }
    for arguments in commands(page):
        if arguments[0] in shorter:
            assert cli(*arguments, *shorter[arguments[0]])[0] == 0


def test_the_example_scenario_and_sweep_files_work(cli):
    Path("mine.toml").write_text(blocks(ROOT / "docs/scenarios.md", "toml")[0])
    assert load_scenario("mine.toml").latency.exits == 2
    Path("network.toml").write_text(blocks(ROOT / "docs/networks.md", "toml")[0])
    assert load_scenario("network.toml").routes == 12
    Path("sweep.toml").write_text(blocks(ROOT / "docs/sweeps.md", "toml")[0])
    assert cli("sweep", "--config=sweep.toml", "--out=out", "--epochs=2", "--seeds=1", "--jobs=1")[0] == 0


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("docs/scenarios.md", [row.name for row in key_rows(Scenario)]),
        ("docs/networks.md", ["servers.position", "models.share", "splits.blocks", "noma_level_db"]),
        ("docs/training.md", TrainingSettings.model_fields),
        ("docs/schedulers.md", BUILT_IN),
        ("docs/environment.md", FEATURES),
        ("docs/networks.md", NETWORK_FEATURES[len(FEATURES) :]),
    ],
)
def test_a_reference_page_names_everything(page, names):
    text = as_built(ROOT / page)
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("package", ["edge_env", "baselines", "agents", "edge_bench"])
def test_the_api_reference_has_every_public_name(package):
    listed = re.findall(rf"^::: {package}\.(?:\w+\.)*(\w+)$", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert set(import_module(package).__all__) <= set(listed)


@each_page
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(
        r"`((?:edge_env|baselines|agents|edge_bench|tests|examples|benchmarks)/[a-z_/.]*)`", page.read_text()
    )
    assert [name for name in named if not (ROOT / name).exists() and "model_db" not in name] == []
