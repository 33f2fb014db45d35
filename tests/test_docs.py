"""The manual's snippets run, and its tables name everything that there is."""

import json
import re
import runpy
import shlex
from importlib import import_module
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

import baselines
from agents.settings import TrainingSettings
from edge_bench.cli import build_parser
from edge_bench.comparing.policies import BUILT_IN
from edge_env import FEATURES, NETWORK_FEATURES, Scenario, load_scenario
from edge_env.scenarios.described import key_rows

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITHOUT_TUTORIALS = [page for page in PAGES if not page.name.startswith("tutorial-")]  # See test_tutorials.py.
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
with_key_tables = runpy.run_path(str(ROOT / "docs/key_tables.py"))["on_page_markdown"]
with_commands = runpy.run_path(str(ROOT / "docs/command_tables.py"))["on_page_markdown"]


def as_built(page):
    return with_commands(with_key_tables(page.read_text()))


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


@pytest.mark.parametrize("page", WITHOUT_TUTORIALS, ids=lambda page: page.name)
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


def test_the_readme_groups_the_pages_as_the_site_does():
    _, *groups = yaml.safe_load((ROOT / "mkdocs.yml").read_text())["nav"]
    for group in groups:
        ((title, pages),) = group.items()
        (row,) = re.findall(rf"^\| {title} \|.*", PAGES[0].read_text(), re.MULTILINE)
        assert re.findall(r"\(docs/(.*?)\)", row) == pages


def test_the_commands_page_has_every_flag_of_every_commands_help(cli):
    _, *sections = as_built(ROOT / "docs/commands.md").split("\n## ")
    by_command = dict(section.split("\n", 1) for section in sections)
    assert list(by_command) == re.findall(r"^    (\w+)", cli("--help")[1], re.MULTILINE)
    for command, section in by_command.items():
        in_help = re.findall(r"^  (--[\w-]+)", cli(command, "--help")[1], re.MULTILINE)
        assert re.findall(r"^`(--[\w-]+)", section, re.MULTILINE) == in_help


def test_the_citation_has_no_version_that_could_go_stale():
    assert "version" not in yaml.safe_load((ROOT / "CITATION.cff").read_text())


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


IDEA = ROOT / "docs/idea.md"


@pytest.fixture(scope="module")
def five_tasks():
    """The names that idea.md's program defines, and those of the script that plays and draws it."""
    script = runpy.run_path(str(ROOT / "docs/five_tasks.py"))
    return SimpleNamespace(**script["run_the_page"](), play=script["play"], names=np.array(list(script["NAMES"])))


def table_rows(rows):
    """The body of a Markdown table, from the end of its header to the blank line after it."""
    lines = [" | ".join(cell if isinstance(cell, str) else f"{cell:g}" for cell in row) for row in rows]
    return "---|\n" + "".join(f"| {line} |\n" for line in lines) + "\n"


def test_the_idea_shows_what_its_program_prints(capsys):
    exec(blocks(IDEA, "python")[0], {})
    assert [capsys.readouterr().out] == blocks(IDEA, "text")


def test_the_idea_lists_the_tasks_that_the_simulator_offers(five_tasks):
    scenario = five_tasks.scenario
    (first,), _ = five_tasks.play(baselines.tree_search, scenario)
    problem = first.problem
    arrives = first.start_ms - 1000 * problem.waited
    due = first.start_ms + 1000 * (scenario.slot + problem.slack)
    snr = 10 ** (five_tasks.five_tasks(scenario, None, 1).snr_db[0] / 10)
    columns = (arrives, due, problem.exit, snr, problem.bandwidth, 1000 * problem.slack, 1000 * problem.budget)
    assert table_rows(zip(five_tasks.names, *columns, strict=True)) in IDEA.read_text()
    for seconds in problem.profile.block_seconds:
        assert table_rows([["ms", *(1000 * np.array(seconds))]]) in IDEA.read_text()


def test_the_idea_gives_each_epoch_as_the_simulator_plays_it(five_tasks):
    for scheduler in (baselines.tree_search, five_tasks.look_ahead):
        epochs, outcome = five_tasks.play(scheduler, five_tasks.scenario)
        rows = []
        for epoch in epochs:
            problem, chosen = epoch.problem, epoch.chosen
            tasks = problem.id[chosen]
            ends = epoch.start_ms + 1000 * (outcome.latency[tasks] - problem.waited[chosen])
            drawn_ends = epoch.start_ms + 1000 * problem.slot + np.cumsum(epoch.block_ms())[problem.exit[chosen] - 1]
            assert drawn_ends == pytest.approx(ends)
            names = five_tasks.names[tasks]
            results = ", ".join(f"{name} {end:g}" for name, end in zip(names, ends, strict=True))
            rows.append([epoch.start_ms, ", ".join(names), problem.bandwidth[chosen].sum(), *epoch.block_ms(), results])
        assert table_rows(rows) in IDEA.read_text()


def test_the_idea_has_one_largest_set_and_it_needs_the_early_exits(five_tasks):
    for early_exit, expected in ((True, [(0, 1, 2, 3)]), (False, [])):
        epochs, _ = five_tasks.play(baselines.tree_search, five_tasks.scenario.replace(early_exit=early_exit))
        assert [four for four in combinations(range(5), 4) if epochs[0].problem.is_feasible(four)] == expected
