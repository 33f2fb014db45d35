"""The tutorials run from top to bottom, in a short form. A block marked `not tested` needs a library that we lack."""

import re
import shlex
from code import InteractiveConsole
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

DOCS = Path(__file__).parents[1] / "docs"
SHORTER_CODE = {
    r"learn\([\d_]+\)": "learn(1)",
    r"n_steps=128, batch_size=512": "n_steps=4, batch_size=32, n_epochs=1",
    r"epochs=500": "epochs=10",
    r"seeds=4": "seeds=2",
    r': "packed-index"': ': "packed-index,weights=[0,0,0,0,0,0,0]"',  # Options spare the tuning.
    r': "static-batch"': ': "static-batch,size=3,timeout=0"',
}
SHORTER_COMMANDS = {
    "inspect": [],
    "train": ["--steps=64", "--option=envs=8", "--option=validation_epochs=5"],
    "evaluate": ["--seeds=2"],
    "plan": ["--seeds=2", "--epochs=5", "--jobs=1", "--target=0.7"],
}


def blocks(page, language):
    return re.findall(rf"(?<!-->\n)```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def commands(page):
    return [shlex.split(line)[1:] for line in "".join(blocks(page, "sh")).splitlines()]


def run_python(page):
    """Run a page's blocks as one session, and return the names that they define."""
    code = "\n".join(blocks(page, "python"))
    for pattern, shorter in SHORTER_CODE.items():
        code = re.sub(pattern, shorter, code)
    names = {}
    exec(code, names)
    plt.close("all")
    return names


@pytest.fixture
def site(cli):
    """The files that the deployment tutorial makes, in the current folder."""
    page = "tutorial-deployment.md"
    run_python(page)
    Path("latency.csv").write_text(blocks(page, "csv")[0])
    Path("site.toml").write_text(blocks(page, "toml")[0])


def test_the_rl_tutorial_ends_in_a_table_over_training_runs(cli, capsys):
    results = run_python("tutorial-rl.md")["evaluation"].results
    assert capsys.readouterr().out.startswith(blocks("tutorial-rl.md", "text")[0])
    assert [result.run_count for result in results] == [3, 3, 1, 1]
    assert all(0 < result.metrics["fresh %"].value <= 100 * result.completion.value + 1 for result in results)
    assert Path("tutorial-rl.png").exists()


def test_the_wireless_tutorial_ends_in_a_curve(cli, capsys):
    names = run_python("tutorial-wireless.md")
    assert capsys.readouterr().out.startswith(blocks("tutorial-wireless.md", "text")[0])
    assert set(names["snr_db"].flat) == {-10, -25}
    assert Path("tutorial-wireless.png").exists()


def test_the_deployment_tutorial_ends_in_a_capacity(cli, site):
    inspect, evaluate, plan = commands("tutorial-deployment.md")
    assert cli(*inspect)[:2] == (0, blocks("tutorial-deployment.md", "text")[0])
    assert cli(*evaluate, *SHORTER_COMMANDS["evaluate"])[0] == 0
    status, printed, _ = cli(*plan, *SHORTER_COMMANDS["plan"])
    assert status == 0
    assert re.search(r"^tree-search +\w+ +\d", printed, re.MULTILINE)


def test_the_deployment_guide_runs_on_the_tutorials_files(cli, site):
    for arguments in commands("deployment.md"):
        if arguments[0] != "profile":  # It times a real ResNet-50.
            assert cli(*arguments, *SHORTER_COMMANDS[arguments[0]])[0] == 0


@pytest.mark.parametrize("page", ["tutorial-rl.md", "tutorial-wireless.md", "tutorial-deployment.md", "idea.md"])
def test_the_blocks_can_be_pasted_into_a_plain_session(page):
    """There, an empty line ends an indented block, and nothing else does."""
    console = InteractiveConsole()
    console.runcode = lambda compiled: None
    for line in "\n".join(blocks(page, "python")).splitlines():
        console.showsyntaxerror = lambda *_, line=line, **__: pytest.fail(f"a syntax error at: {line}")
        console.push(line)
