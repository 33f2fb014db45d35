"""`edge-bench animate`"""

from argparse import Namespace

from PIL import Image

from edge_bench.commands.arguments import check_writable, scenario_of
from edge_bench.comparing.policies import resolve
from edge_env import InputError
from edge_env.envs.single import EdgeInferenceEnv
from edge_env.reading.files import replacing

_EPOCHS, _FRAME_MS = 24, 700


def main(arguments: Namespace) -> None:
    scenario = scenario_of(arguments)
    check_writable(arguments.out)
    scheduler = resolve(arguments.policy, scenario).scheduler
    if scheduler is None:
        raise InputError(f"policy {arguments.policy} makes no decision in each epoch. Animate another, such as edf.")
    env, frames = EdgeInferenceEnv(scenario, render_mode="rgb_array"), []
    env.reset(seed=0)
    if hasattr(scheduler, "reset"):
        scheduler.reset(0)
    for _ in range(scenario.epochs or _EPOCHS):
        env.step(env.action_for(scheduler(env.problem) if len(env.problem) else []))
        frames.append(Image.fromarray(env.render()).quantize(64))
    with replacing(arguments.out) as file:
        frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)
    print(f"Wrote {len(frames)} epochs to {arguments.out}")
