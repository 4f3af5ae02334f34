"""Reading that takes its time: it gathers several texts for a line, and weighs them with more care.

The ink is weighed in several views of the line, and the wording by a neural language model.
"""

import difflib
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hwrc._ctc.batch import Batch
from hwrc._ctc.search import Search
from hwrc._reading.drafts import Draft, inked
from hwrc._reading.recogniser import Reading
from hwrc._reading.scheduler import Call, Routine
from hwrc._reading.segmenter import Job
from hwrc._runtime.timers import StageTimer

# These were chosen on validation data. A view is so many times as wide and as tall, and sheared.
# Those that gain most come first.
VIEWS = [
    (1.25, 1.2, 0),
    (1.3, 0.9, 0),
    (1.1, 0.8, 0.1),
    (0.9, 1, -0.25),
    (1.45, 1.05, 0),
    (1, 0.87, -0.25),
    (1.1, 1.15, -0.15),
    (1.15, 1, -0.35),
    (0.85, 0.9, 0),
    (1.15, 1.05, 0.15),
    (0.9, 1, 0.25),
]
# A line gets so many of them, and so many if its doubt is slight. Beside a neural model all are
# cheap. The large model's cost five times as much, and gain less.
USUAL_VIEWS, VIEWS_OF_LARGE = (7, 2), (2, 0)
_SLIGHT_DOUBT = 2
_LISTED = 16
_NO_DOUBT = 5  # A line whose best text leads by so many nats is left as it is.
# The views' scores are pooled at this temperature, so that one bad view rules nothing out.
_TEMPERATURE = 4
_OUT_OF_REACH = 9  # The neural model is not asked about a text that is so far behind.
_LANGUAGE_WEIGHT, _NEURAL_WEIGHT = 0.3, 0.6
_BONUS_A_CHARACTER, _BONUS_A_WORD = 1.35, -1
# A word's log-odds gain the first if no text agrees with it, and the second if all do.
_SUPPORT, _NEURAL_SUPPORT = (-2, 0.6), (-2.5, 0.9)


class LanguageModel(Protocol):
    def log_probabilities(self, context: str, texts: Sequence[str]) -> list[float]: ...


class Candidate(NamedTuple):
    text: str
    ink: float
    language: float  # It is what the decoder's lexicon, model and boosts add.

    @property
    def score(self) -> float:
        return self.ink + self.language


class TextChooser(NamedTuple):
    view_counts: tuple[int, int] | None
    neural: LanguageModel | None

    def choose(self, draft: Draft, language: str | None) -> Routine[None]:
        """Sets the text of each reading that is in doubt."""
        recogniser, readings = draft.recogniser, draft.flat
        search, plain = (recogniser.decoder(each).search for each in (language, None))
        with StageTimer("CTC decoding"):
            lists = [search.hypotheses(_batch(reading), _LISTED)[0] for reading in readings]
        leads = [own[0].score - own[1].score if len(own) > 1 else np.inf for own in lists]
        in_doubt = [lead < _NO_DOUBT for lead in leads]
        jobs = list(map(self._worth_drawing, self._views(draft), leads))
        flat = [job for own in jobs for job in own]
        scored = iter((yield Call(recogniser.score, flat, True)) if flat else ())
        context = ""
        for reading, listed, doubt, own in zip(readings, lists, in_doubt, jobs, strict=True):
            views, text = [reading, *inked([next(scored) for _ in own])], ""
            if doubt:
                with StageTimer("CTC decoding"):
                    found = _candidates([each.text for each in listed], views, search, plain)
                    texts, totals = self._ranked(found, context)
                    text, by_ink = texts[0], max(found, key=lambda each: each.ink).text
                    support = _support(
                        texts, totals, *(_NEURAL_SUPPORT if self.neural else _SUPPORT)
                    )
                    ink_alone, is_final = by_ink if language else text, bool(self.neural)
                    reading.choose(plain.native, ink_alone, text, views[1:], support, is_final)
            elif listed:
                text = listed[0].text
            context += f"{text.strip()}\n"

    def _views(self, draft: Draft) -> list[list[Job]]:
        level = draft.segmentation.task.level
        can_be_drawn = self.view_counts and draft.recogniser.engine.spec.front_end.any_width
        return [
            [
                (reading.canvas.enlarged(*view), None, "word" if len(own) > 1 else level)
                for view in (VIEWS if can_be_drawn else ())
            ]
            for own in draft.readings
            for reading in own
        ]

    def _worth_drawing(self, views: list[Job], lead: float) -> list[Job]:
        if lead >= _NO_DOUBT or not self.view_counts:
            return []
        return views if self.neural else views[: self.view_counts[lead >= _SLIGHT_DOUBT]]

    def _ranked(self, found: list[Candidate], context: str) -> tuple[list[str], list[float]]:
        """Returns the texts that have a chance, with the best first, and their scores."""
        found = sorted(found, key=lambda each: -each.score)[:_LISTED]
        found = [each for each in found if each.score > found[0].score - _OUT_OF_REACH]
        if not self.neural or len(found) == 1:
            return [each.text for each in found], [each.score for each in found]
        texts = [" ".join(each.text.split()) for each in found]
        totals = [
            each.ink
            + _LANGUAGE_WEIGHT * each.language
            + _NEURAL_WEIGHT * wording
            + _BONUS_A_CHARACTER * len(text)
            + _BONUS_A_WORD * text.count(" ")
            for each, text, wording in zip(
                found, texts, self.neural.log_probabilities(context, texts), strict=True
            )
        ]
        order = sorted(range(len(found)), key=lambda at: -totals[at])
        return [found[at].text for at in order], [totals[at] for at in order]


def _support(texts: list[str], scores: list[float], least: float, most: float) -> list[float]:
    """A word of the best text is the surer, the more of the texts' probability agrees with it."""
    chances = np.exp(np.subtract(scores, scores[0]))
    best = texts[0].split()
    agrees = np.zeros((len(texts), len(best)))
    for row, text in zip(agrees, texts, strict=True):
        for first, _, count in difflib.SequenceMatcher(
            None, best, text.split()
        ).get_matching_blocks():
            row[first : first + count] = 1
    return list(least + (most - least) * (chances @ agrees) / chances.sum())


def _batch(reading: Reading) -> Batch:
    return Batch(reading.logits[None], None, True)


def _candidates(
    listed: list[str], views: list[Reading], search: Search, plain: Search
) -> list[Candidate]:
    """Adds each view's own best text, and scores all of them in every view."""
    batches = list(map(_batch, views))
    texts = listed + [text for batch in batches[1:] for text in search.texts(batch, False)]
    texts += [text for batch in batches for text in plain.texts(batch, True)]
    texts = list(dict.fromkeys(texts))
    first, *others = (
        np.array((plain if at else search).score(batch, [texts])[0])
        for at, batch in enumerate(batches)
    )
    inks = np.array([own[:, 0] for own in (first, *others)])
    pooled = _TEMPERATURE * np.logaddexp.reduce(inks / _TEMPERATURE)
    # Boxes come from the first view, so a text has to fit there. It also has to be allowed.
    return [
        Candidate(text, ink, score - log_prob)
        for text, ink, (log_prob, score) in zip(texts, pooled.tolist(), first.tolist(), strict=True)
        if score > -np.inf
    ]
