"""A run's log and learning curves."""

import io
from collections.abc import Sequence
from pathlib import Path

from hwrc._files.atomic import write_atomically

_PLOT_EVERY_SECONDS = 30


def write_log(
    folder: Path, history: list[dict[str, float]], measures: dict[str, str], plot: bool = False
) -> str:
    """Writes log.tsv, and curves.png unless epochs are very short. Returns the news in a line."""
    rows = ["\t".join(history[0]), *("\t".join(f"{v:.6g}" for v in e.values()) for e in history)]
    write_atomically(folder / "log.tsv", "\n".join([*rows, ""]).encode())
    last = history[-1]
    if plot or last["seconds"] > _PLOT_EVERY_SECONDS * len(history):
        write_atomically(folder / "curves.png", _plot(history, measures))
    skipped = f", {last['skipped']:g} non-finite batches skipped" if last["skipped"] else ""
    loss = f"loss {last['loss']:.3f}, " if last["steps"] else ""
    scores = ", ".join(f"{title} {last[name]:.2f}%" for name, title in measures.items())
    return f"epoch {last['epoch']:.3g}: {loss}{scores}{skipped}"


def _plot(history: list[dict[str, float]], measures: dict[str, str]) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    titles = {"loss": "training loss"}
    titles |= {name: f"validation: {title}, %" for name, title in measures.items()}
    for axes, (key, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
        points = [entry for entry in history if entry["steps"] or key != "loss"]
        axes.plot([entry["epoch"] for entry in points], [entry[key] for entry in points], ".-")
        axes.set(title=title, xlabel="epoch", ylim=(0, None))
        axes.grid(alpha=0.3)
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()


def verdict(
    history: Sequence[dict[str, float]], measures: dict[str, str], is_fine_tuning: bool
) -> str:
    """Says which weights were kept, and how they compare with those that the run began with."""
    key, name = next(iter(measures.items()))
    least = min(history, key=lambda entry: entry[key])
    kept = next((entry for entry in history[::-1] if entry.get("kept")), least)
    if is_fine_tuning and kept is history[0]:
        return f"kept the starting model, with {name} {kept[key]:.2f}%: training made it no better"
    before = f", from {history[0][key]:.2f}% at the start" * is_fine_tuning
    return f"kept the weights of epoch {kept['epoch']:.3g}: {name} {kept[key]:.2f}%{before}"
