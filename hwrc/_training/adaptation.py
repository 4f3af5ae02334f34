"""Adapts a model to a collection that has no labels, by training on its own surest readings.

The labels come from accurate reading with a language, which is better than what the network reads
alone. That difference is all there is to learn, so it also tells when to leave the model as it is.
"""

import dataclasses
import functools
import os
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwrc._ctc.languages import LanguageWeights
from hwrc._datasets.sample import Sample
from hwrc._formats.layouts.model import as_polygon
from hwrc._images.pictures import Picture, open_document, open_documents
from hwrc._model.calibration import DEFAULT_CALIBRATION, Calibration
from hwrc._model.locations import BUNDLED, MODEL_FILE, model_path
from hwrc._reading.pipeline import Pipeline
from hwrc._reading.tasks import Task, tasks_of
from hwrc._results import Line, Page, inside, mean_confidence
from hwrc._runtime.threads import BadInput, raising
from hwrc._segmentation.outlines import Outline
from hwrc._segmentation.regions import Level
from hwrc._training.loop.trainer import CHECKPOINT_FILE
from hwrc._training.recipe import DEFAULT_PRESET, PRESETS, Recipe
from hwrc._training.recogniser.blending import save_blend
from hwrc._training.recogniser.transcripts import with_pages_aligned
from hwrc._training.run import Run
from hwrc.nn._weights import load_model, save_model

_CHARACTERS_A_MINUTE = 15_000  # One slow core adapts to about so many.
_MOST_LINES = 4500  # Batch norm keeps its statistics below 5,000 samples.
_FEWEST_CHARACTERS = 1000

# These were chosen on validation collections.
_ROUNDS = 2
_RECIPE = Recipe(learning_rate=7e-4, batch_size=32, augment=1.2, epochs=3, warm_up=10)
_SUREST = 0.75  # This share of the lines is trained on.
_CHECKED_DRAWS = 2
_START_SHARE = 0.3  # So much of the start undoes what the network has learnt of its own errors.
_LEAST_GAIN = 0.0125  # Accurate reading has to change at least this share of the characters.
_MOST_DRIFT = 1.5  # Training may end so many times as far from the labels as the start was.
_TRUE_RISE = 0.15  # Only this share of the rise in confidence is a rise in accuracy.
_TO_CALIBRATE_ON = 6000  # Characters.

_PLAIN: dict[str, Any] = {"accurate": False, "rescore": None, "warns": False}


class Adaptation(NamedTuple):
    scans: Sequence[Path]
    labelled: Sequence[Sample]  # These are checked lines, and pages with transcripts.
    folder: Path
    minutes: float
    level: Level
    arguments: dict[str, Any]  # These are the pipeline's.
    say: Callable[[str], None]
    fail: Callable[[BadInput], None]

    def run(self, on_step: Callable[[float, str], None]) -> str:
        """Writes the model, and returns a verdict. `on_step` gets the share that is done."""
        rounds = self.folder / "rounds"
        if (self.folder / MODEL_FILE).exists() and not rounds.is_dir():
            raise ValueError(
                f"{self.folder}: it has a model that was not adapted; give a new folder"
            )
        on_step(0, "reading")
        sampled = list(self._sample())
        tasks, pages = [task for task, _ in sampled], [page for _, page in sampled]
        if sum(len(page.text) for page in pages) < _FEWEST_CHARACTERS:
            raise ValueError(f"adapting needs scans with {_FEWEST_CHARACTERS} characters or more")
        name = Counter(page.model for page in pages for _ in page.lines).most_common(1)[0][0]
        start, result = model_path(name), self.folder / MODEL_FILE
        rounds.mkdir(parents=True, exist_ok=True)
        self.say(f"adapting {name} to {len(pages)} pages")
        known = with_pages_aligned(self.labelled, start, self.arguments["threads"], self.say)
        # A user's own model may know characters and hands that the large one does not.
        teacher = None if start.parent == BUNDLED else start
        before, labels = self._read(start, tasks), self._read(teacher, tasks, accurate=True)
        if (gain := _distance(labels, before)) < _LEAST_GAIN and not known:
            save_model(result, *load_model(start))
            return f"kept the starting model: a closer look changes only {gain:.1%} of its reading"
        trained, taught = start, labels
        for number in range(_ROUNDS):
            folder = rounds / str(number + 1)
            if number:
                taught = self._read(trained.with_name(MODEL_FILE), tasks, accurate=True)
            samples = _with_surest_lines(known, taught)
            self._train(trained, samples, folder, number, on_step)
            trained = folder / CHECKPOINT_FILE
            save_blend(folder / MODEL_FILE, trained, start, _START_SHARE)
        on_step(1, "checking")
        after = self._read(trained.with_name(MODEL_FILE), tasks)
        if _distance(taught, after) > _MOST_DRIFT * gain and not known:
            save_model(result, *load_model(start))
            return "kept the starting model: training moved away from its own best readings"
        self._calibrate(result, trained, start, tasks, before)
        return f"adapted: {_distance(before, after):.1%} of the characters now read differently"

    def _sample(self) -> Iterator[tuple[Task, Page]]:
        """Reads pages in a fixed random order, until there are enough for the time."""
        rng, pipeline = random.Random(0), Pipeline(**self.arguments | _PLAIN)
        characters, lines = self.minutes * _CHARACTERS_A_MINUTE, _MOST_LINES - len(self.labelled)
        for document in open_documents(rng.sample(self.scans, len(self.scans))):
            tasks = list(tasks_of(document, self.level))
            for task in rng.sample(tasks, len(tasks)):
                (page,) = pipeline.read_tasks([task])
                if not isinstance(page, Page):
                    self.fail(page)
                elif page.lines and isinstance(task, Task):
                    yield task._replace(open=functools.partial(_open, task.name, task.number)), page
                    characters, lines = characters - len(page.text), lines - len(page.lines)
                    if characters <= 0 or lines <= 0:
                        return

    def _read(self, model: Path | None, tasks: list[Task], accurate: bool = False) -> list[Page]:
        options: dict[str, Any] = {"accurate": True, "warns": False} if accurate else _PLAIN
        arguments: dict[str, Any] = {**self.arguments, **options, "model": model}
        pipeline = Pipeline(**arguments)
        return list(raising(pipeline.read_tasks(tasks, count=len(tasks))))

    def _train(
        self,
        start: Path,
        samples: list[Sample],
        folder: Path,
        number: int,
        on_step: Callable[[float, str], None],
    ) -> None:
        recipe = dataclasses.replace(_RECIPE, minutes=0.7 * self.minutes / _ROUNDS, seed=number)
        device, threads = self.arguments["device"], self.arguments["threads"]
        run = Run(recipe, start, folder, device, threads, lambda _: None)
        # No line can judge a run on its own labels, so the last weights are the ones that count.
        trainer = run.recogniser((samples, samples[:8]), PRESETS[DEFAULT_PRESET])
        if trainer.progress.steps:
            self.say(f"resuming round {number + 1} after {trainer.progress.steps} steps")
        trainer.run(lambda spent, _: on_step((number + spent) / _ROUNDS, f"round {number + 1}"))

    def _calibrate(
        self, path: Path, trained: Path, start: Path, tasks: list[Task], before: list[Page]
    ) -> None:
        """A model is too sure of a text that it has learnt, so its scores are softened."""
        count = 1 + int(np.searchsorted(np.cumsum([len(p.text) for p in before]), _TO_CALIBRATE_ON))
        trial = trained.with_name("trial.safetensors")

        def confidence(scale: float) -> float:
            save_blend(trial, trained, start, _START_SHARE, scale)
            return _confidence(self._read(trial, tasks[:count]))

        scales = [0.6, 0.7, 0.8, 0.9, 1]
        found, was = list(map(confidence, scales)), _confidence(before[:count])
        target = was + _TRUE_RISE * (found[-1] - was)
        scale = float(np.interp(target, found, scales))
        save_blend(trial, trained, start, _START_SHARE, scale)
        # The languages' weights shrink with the network's scores, so that the texts stay.
        spec, network = load_model(trial)
        languages, weights = spec.calibration or DEFAULT_CALIBRATION
        shrunk = {n: LanguageWeights._make(scale * w for w in own) for n, own in languages.items()}
        save_model(
            path, dataclasses.replace(spec, calibration=Calibration(shrunk, weights)), network
        )
        trial.unlink()


def _open(name: str, number: int) -> Picture:
    """A page is opened anew for each reading, so that a sample's scans are not all in memory."""
    return open_document(name).page(number)


def _with_surest_lines(known: list[Sample], pages: list[Page]) -> list[Sample]:
    """A line that has a true label is not also given a guessed one."""
    outlines = defaultdict(list)
    for sample in known:
        outlines[os.path.abspath(sample.image), sample.page or 1].append(sample.outline)

    def is_labelled(line: Line, page: Page) -> bool:
        centre = np.reshape(line.box, (2, 2)).mean(axis=0, keepdims=True)
        return any(
            own is None or inside(centre, as_polygon(own.polygon))[0]
            for own in outlines[os.path.abspath(page.source), page.number]
        )

    lines = [(line, page) for page in pages for line in page.lines if not is_labelled(line, page)]
    surest = sorted(range(len(lines)), key=lambda at: -lines[at][0].confidence)
    samples = [dataclasses.replace(sample, draws=_CHECKED_DRAWS) for sample in known]
    # In their own order, the lines of a page open it once.
    for line, page in (lines[at] for at in sorted(surest[: int(_SUREST * len(lines))])):
        image = Path(page.source)
        outline = Outline.of_reading(line, page, image)
        samples.append(Sample(page.source, image, line.text, outline=outline, page=page.number))
    return samples


def _distance(labels: list[Page], pages: list[Page]) -> float:
    edits = sum(Levenshtein.distance(a.text, b.text) for a, b in zip(labels, pages, strict=True))
    return edits / max(1, sum(len(page.text) for page in labels))


def _confidence(pages: list[Page]) -> float:
    return mean_confidence([word for page in pages for line in page.lines for word in line.words])
